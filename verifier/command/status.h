#pragma once

#include <functional>
#include <string_view>

#include "model/error.h"
#include "runtime/proof/ledger/result.h"

namespace nncs {

inline constexpr int exit_success = 0;
inline constexpr int exit_violated = 1;
inline constexpr int exit_unknown = 2;
inline constexpr int exit_bad_input = 3;
inline constexpr int exit_internal_error = 4;

constexpr int exit_status(Verdict verdict) {
  if (verdict == Verdict::verified) return exit_success;
  return verdict == Verdict::violated ? exit_violated : exit_unknown;
}

/// Writes to standard error, where a failure has nowhere to be reported.
void print_note(std::string_view text);

/// The body of a `main`: returns what `body` does, or reports its exception and returns the status for that.
int guarded_main(std::string_view program, const std::function<int()>& body);

}  // namespace nncs
