#include "report/picture/grid_hull.h"

#include <algorithm>

namespace nncs {

void GridHull::add(const Polygon& points) {
  const auto whole = [](double x) { return std::llround(std::clamp(x, -reach, reach)); };
  for (Point p : points) points_.emplace_back(whole(p.x), whole(p.y));
  if (points_.size() > 2 * corners_ + 32) drop_inner_points();
}

Polygon GridHull::outline() {
  drop_inner_points();
  Polygon polygon;
  polygon.reserve(points_.size());
  for (const auto& [x, y] : points_) polygon.push_back({static_cast<double>(x), static_cast<double>(y)});
  return polygon;
}

// Andrew's monotone chain: the lower side from left to right, then the upper side back.
void GridHull::drop_inner_points() {
  std::sort(points_.begin(), points_.end());
  points_.erase(std::unique(points_.begin(), points_.end()), points_.end());
  if (points_.size() < 3) return;
  const auto turns_left = [](GridPoint a, GridPoint b, GridPoint c) {
    return static_cast<__int128>(b.first - a.first) * (c.second - a.second) >
           static_cast<__int128>(b.second - a.second) * (c.first - a.first);
  };
  std::vector<GridPoint> hull;
  for (int side = 0; side < 2; ++side) {
    const std::size_t base = hull.size();
    for (const GridPoint& p : points_) {
      while (hull.size() >= base + 2 && !turns_left(hull[hull.size() - 2], hull.back(), p)) hull.pop_back();
      hull.push_back(p);
    }
    hull.pop_back();
    std::reverse(points_.begin(), points_.end());
  }
  corners_ = hull.size();
  points_ = std::move(hull);
}

}  // namespace nncs
