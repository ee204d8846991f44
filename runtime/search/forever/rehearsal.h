#pragma once

#include <functional>
#include <span>
#include <vector>

#include "runtime/proof/loop/problem.h"
#include "runtime/search/forever/snapshot.h"

// What simulations suggest of a loop with no horizon.

namespace nncs {

struct Course {
  bool ended_early = false;
  std::vector<Snapshot> path;   ///< Up to the last quarter.
  std::vector<Snapshot> tail;   ///< In it.
  std::vector<double> margins;  ///< Per spec that has no end, over the stretch.
  double steps = 0;             ///< Of the simulator, for its whole batch.
  bool settled = false;         ///< The last two quarters look alike.
};

struct Rehearsal {
  std::vector<Course> courses;
  std::vector<double> scales;  ///< Per row, how far it ranges.
  std::vector<bool> modal;     ///< Per row: it takes few values.
};

struct Casting {
  std::size_t count = 0;          ///< Of starts from the whole set,
  std::span<const Box> suspects;  ///< after one from each of these.
  bool calm = false;              ///< Disturbances stay at their middles.
  double tolerance = 1e-7;
  std::size_t together = lanes;  ///< In one batch.
};

/// `stretch` is the problem's model with some first stretch, and `rows` are those that have to settle.
Rehearsal rehearse(const Problem& problem, const Model& stretch, const KernelTable& kernels,
                   std::span<const std::size_t> rows, const Casting& casting,
                   const std::function<bool()>& stop);

Box hull_of(std::span<const Snapshot> points);

}  // namespace nncs
