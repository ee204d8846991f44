#pragma once

#include <string_view>

#include "runtime/proof/ledger/result.h"

namespace nncs {

/// Where the wall time of a run went, in seconds.
struct Timings {
  double load = 0;
  double compile = 0;
  double analysis = 0;
};

constexpr std::string_view verdict_name(Verdict verdict) {
  if (verdict == Verdict::verified) return "verified";
  return verdict == Verdict::violated ? "violated" : "unknown";
}

/// How the verdict on a spec with a `closure` has come to hold for all time.
std::string closure_text(const SpecResult& spec);

}  // namespace nncs
