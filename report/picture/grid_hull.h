#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "report/picture/geometry.h"

namespace nncs {

/// The convex hull of points that are rounded to whole numbers. Its arithmetic is exact, so it does not
/// depend on the order in which they come, and it keeps little more than its corners.
class GridHull {
 public:
  /// Coordinates are clamped to this size.
  static constexpr double reach = 0x1p40;

  void add(const Polygon& points);
  [[nodiscard]] bool empty() const { return points_.empty(); }
  [[nodiscard]] Polygon outline();

 private:
  using GridPoint = std::pair<std::int64_t, std::int64_t>;
  void drop_inner_points();

  std::vector<GridPoint> points_;
  std::size_t corners_ = 0;
};

}  // namespace nncs
