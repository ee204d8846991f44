#pragma once

#include <vector>

#include "report/picture/picture.h"
#include "runtime/search/simulation/trajectory.h"

namespace nncs {

/// The simulated trajectories that pictures show.
struct Samples {
  struct Violation {
    std::size_t spec = 0;
    Trajectory trajectory;
    std::vector<double> point;  ///< The observables when the spec is broken; empty if it ends before.
  };
  std::vector<Trajectory> trajectories;
  std::vector<Violation> violations;
  /// Per observable, the values that it takes in all of these, short of an escape. Finite, and more than a
  /// point.
  std::vector<Interval> extents;
  LaneProgram::NetworkCall run_network;
};

Samples simulate_samples(const Subject& subject);

}  // namespace nncs
