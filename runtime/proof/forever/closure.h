#pragma once

#include "runtime/proof/loop/scenario.h"

namespace nncs {

/// How a proof for all time has closed.
struct Closure {
  double time = 0;  ///< By then, every trajectory in question has been in the sets.
  /// Boxes of the states, params and inputs at a sample, which trajectories return to again and again. A side
  /// that does not matter is unbounded.
  std::vector<Box> sets;
  /// Some of the sets hold only the trajectories that have come to rest in them. Their other points may
  /// leave.
  bool at_rest = false;
};

}  // namespace nncs
