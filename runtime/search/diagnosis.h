#pragma once

#include <optional>
#include <string>

#include "runtime/proof/loop/closed_loop.h"
#include "runtime/search/falsifier/falsifier.h"
#include "runtime/search/tactics.h"

namespace nncs {

/// What stands between a spec and its proof.
struct Diagnosis {
  std::optional<double> simulated_margin;
  /// Whether the worst simulated trajectory can be proved by itself, if that is known.
  std::optional<bool> provable_alone;
  std::string source;  ///< "start", "disturbance NAME", "network", "guard" or "rounding"; empty if no one
                       ///< thing is to blame.
};

/// Takes one source of error away at a time, and sees how far the enclosure gets. A start or a disturbance is
/// pinned to the worst simulation's, which leaves the true margin as it is. `allowance` is the work for each.
Diagnosis diagnose(ClosedLoop& loop, const Surroundings& around, int order, std::size_t spec,
                   const Finding& worst, double allowance);

}  // namespace nncs
