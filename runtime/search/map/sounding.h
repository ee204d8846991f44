#pragma once

#include "runtime/proof/ledger/result.h"
#include "runtime/search/tactics.h"

namespace nncs {

/// What simulations from the middles of a box's faces, and from some of its corners, show of one spec.
struct Sounding {
  bool holds = false;  ///< On some of them.
  bool breaks = false;
  bool lost = false;           ///< Some end early, or outside the invariant that they need.
  std::vector<double> slopes;  ///< Per variable, not zero if its two faces disagree.
  double work = 0;
};

/// What is known to become of a spec from a `Snapshot` at a sample, given its margin so far. Empty if there
/// is a horizon.
using Foresight = std::function<Verdict(std::size_t spec, std::span<const double> point, std::int64_t sample,
                                        double margin)>;

Sounding sound(const Surroundings& around, const KernelTable& kernels, const Foresight& foresight,
               const Box& start, std::size_t spec);

}  // namespace nncs
