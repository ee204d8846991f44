#pragma once

#include <optional>
#include <vector>

#include "report/picture/geometry.h"
#include "report/picture/picture.h"
#include "runtime/search/simulation/lane_program.h"

namespace nncs {

/// Where a spec wants trajectories to be (a goal), or not to be, as far as two axes can show it.
struct Region {
  bool goal = false;
  /// The true region also bounds something that is on neither axis, so a trajectory may seem to enter it.
  bool projected = false;
  std::vector<Polygon> area;  ///< To fill by the non-zero rule.
  std::vector<Polyline> border;
};

/// The region within `frame`. Comparisons that read something on neither axis are left out; if none
/// remains there is no region. It is exact if they are linear, and traced on a grid otherwise.
std::optional<Region> spec_region(const Model& model, const Spec& spec, Axes axes, const Rectangle& frame,
                                  const LaneProgram::NetworkCall& run_network = {});

}  // namespace nncs
