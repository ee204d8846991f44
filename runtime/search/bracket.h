#pragma once

#include <functional>
#include <optional>

#include "runtime/proof/ledger/result.h"

namespace nncs {

/// Two values of a constant. Nothing is claimed of any other.
struct Bracket {
  std::optional<double> verified;
  std::optional<double> violated;
  bool closed = false;  ///< They differ by no more than the gap, or are whole numbers with none between.
};

/// The verdict at a value with a share of the usual effort, or nothing if the value has to be a whole number.
using Oracle = std::function<std::optional<Verdict>(double value, double effort)>;

/// Searches from `from` towards `to` for where the verdict turns. It bisects on both sides of the values that
/// are unknown, and then again with more effort, until the unknown ones have had the usual effort between
/// them.
Bracket find_bracket(double from, double to, double gap, const Oracle& oracle,
                     const std::function<bool()>& stop);

}  // namespace nncs
