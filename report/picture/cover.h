#pragma once

#include <vector>

#include "report/picture/geometry.h"

namespace nncs {

/// Drops convex polygons that the remaining ones cover, which leaves their union as it is. Covering is judged
/// on square cells of side `cell`; all corners must be finite and within a few thousand cells of each other.
std::vector<Polygon> drop_covered(std::vector<Polygon> polygons, double cell);

}  // namespace nncs
