#pragma once

#include "runtime/proof/loop/problem.h"
#include "runtime/search/cover/readings.h"

namespace nncs {

/// How one call of a network is cut into patches.
struct PatchPlan {
  /// The coarsest. Those of noise and of constants hold their whole ranges.
  std::vector<Ruler> rulers;
  std::vector<bool> is_cut;
  double at_start = 0;  ///< How many of them the initial set takes.

  /// For a set with these inputs; none if it is far too wide.
  [[nodiscard]] std::vector<Ruler> rulers_for(std::span<const Signal> inputs) const;
  /// The share of the coarsest pitch that a patch has.
  [[nodiscard]] double fineness(const Mosaic& patch) const;
};

/// Patches pay if a call's own noise takes many tiles however small the set, and if it has few other inputs.
std::optional<PatchPlan> plan_patches(const Problem& problem, const Patchwork::Call& call,
                                      const CallUse& reading);

}  // namespace nncs
