#pragma once

#include <span>
#include <vector>

#include "report/picture/geometry.h"
#include "report/picture/picture.h"

namespace nncs {

/// The enclosure on one pair of axes, as convex polygons that overlap.
struct Reach {
  std::vector<Polygon> decided;
  std::vector<Polygon> undecided;  ///< From the pieces on which a spec is in doubt.
  double until = 0;                ///< The time up to which they hold every trajectory.
};

/// Encloses the result's leaves again and projects them on each pair of axes. Neighbouring pieces and times
/// are merged into their convex hull so that a pair gets about `polygons` at most. `extents` give the
/// observables' scales. Neither the order of the leaves nor the timing of threads changes the outcome.
std::vector<Reach> project_reach(const Subject& subject, std::span<const Axes> views,
                                 const std::vector<Interval>& extents, std::size_t polygons);

}  // namespace nncs
