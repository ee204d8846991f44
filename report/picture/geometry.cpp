#include "report/picture/geometry.h"

#include <algorithm>
#include <utility>

namespace nncs {
namespace {

double length_of(Point a) { return std::sqrt(a.x * a.x + a.y * a.y); }

/// What removing an edge, by extending its two neighbours until they meet, does.
struct EdgeRemoval {
  Point corner;
  double distance = HUGE_VAL;  ///< From the new corner to the edge; infinite if the neighbours diverge.
};

double distance_to_segment(Point p, Point a, Point b) {
  const Point along = b - a;
  const Point offset = p - a;
  const double square = along.x * along.x + along.y * along.y;
  const double share =
      square > 0 ? std::clamp((offset.x * along.x + offset.y * along.y) / square, 0.0, 1.0) : 0;
  return length_of(offset - share * along);
}

EdgeRemoval remove_edge(const Polygon& polygon, std::size_t edge) {
  const std::size_t n = polygon.size();
  const Point from = polygon[edge];
  const Point to = polygon[(edge + 1) % n];
  const Point arriving = from - polygon[(edge + n - 1) % n];
  const Point leaving = polygon[(edge + 2) % n] - to;
  // A corner that is flat, or that rounding has dented, can simply go.
  if (cross(arriving, to - from) <= 0 &&
      distance_to_segment(from, from - arriving, to) < 1e-9 * length_of(arriving)) {
    return {to, 0};
  }
  const double turn = cross(arriving, leaving);
  if (turn <= 0) return {};
  const Point corner = from + std::max(0.0, cross(to - from, leaving) / turn) * arriving;
  return {corner, distance_to_segment(corner, from, to)};
}

}  // namespace

void widen(Interval& extent, double value) {
  if (std::isfinite(value)) extent = {std::min(extent.lo, value), std::max(extent.hi, value)};
}

Rectangle Rectangle::grown(double share) const {
  const double dx = share * (x.hi - x.lo);
  const double dy = share * (y.hi - y.lo);
  return {{x.lo - dx, x.hi + dx}, {y.lo - dy, y.hi + dy}};
}

// Going round from the lowest corner, the edges are the generators in the order of their angles, then
// their opposites.
Polygon zonotope_outline(Point centre, std::vector<Point> generators) {
  std::erase(generators, Point{});
  Point corner = centre;
  for (Point& g : generators) {
    if (g.y < 0 || (g.y == 0 && g.x < 0)) g = -1 * g;
    corner = corner - g;
  }
  std::vector<std::pair<double, Point>> edges;
  edges.reserve(generators.size());
  for (Point g : generators) edges.emplace_back(-g.x / (std::abs(g.x) + g.y), 2 * g);
  std::sort(edges.begin(), edges.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
  Polygon outline{corner};
  outline.reserve(2 * edges.size() + 1);
  for (const double sign : {1.0, -1.0}) {
    for (const auto& [angle, edge] : edges) outline.push_back(outline.back() + sign * edge);
  }
  if (!edges.empty()) outline.pop_back();
  return outline;
}

Polygon clip_convex(const Polygon& polygon, const HalfPlane& half) {
  Polygon inside;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const Point a = polygon[i];
    const Point b = polygon[(i + 1) % polygon.size()];
    const double at_a = half.at(a);
    const double at_b = half.at(b);
    if (at_a >= 0) inside.push_back(a);
    if ((at_a > 0 && at_b < 0) || (at_a < 0 && at_b > 0))
      inside.push_back(a + at_a / (at_a - at_b) * (b - a));
  }
  return inside;
}

Polygon clip_convex(Polygon polygon, const Rectangle& frame) {
  for (const HalfPlane& side : {HalfPlane{1, 0, -frame.x.lo}, HalfPlane{-1, 0, frame.x.hi},
                                HalfPlane{0, 1, -frame.y.lo}, HalfPlane{0, -1, frame.y.hi}}) {
    polygon = clip_convex(polygon, side);
  }
  return polygon;
}

Polygon simplify_outward(Polygon polygon, double tolerance, std::size_t most) {
  polygon.erase(std::unique(polygon.begin(), polygon.end()), polygon.end());
  if (polygon.size() <= 4) return polygon;
  std::vector<EdgeRemoval> removals;
  removals.reserve(polygon.size());
  for (std::size_t i = 0; i < polygon.size(); ++i) removals.push_back(remove_edge(polygon, i));
  while (polygon.size() > 4) {
    const auto cheapest =
        std::min_element(removals.begin(), removals.end(),
                         [](const auto& a, const auto& b) { return a.distance < b.distance; });
    if (cheapest->distance == HUGE_VAL || (cheapest->distance > tolerance && polygon.size() <= most)) break;
    const std::ptrdiff_t edge = cheapest - removals.begin();
    polygon[(edge + 1) % polygon.size()] = cheapest->corner;
    polygon.erase(polygon.begin() + edge);
    removals.erase(cheapest);
    for (std::size_t near = 0; near < 4; ++near) {
      const std::size_t i = (edge + polygon.size() - 2 + near) % polygon.size();
      removals[i] = remove_edge(polygon, i);
    }
  }
  if (polygon.size() <= most) return polygon;
  Rectangle box;  // Rounding has left a sliver with no edge to remove.
  for (Point p : polygon) {
    widen(box.x, p.x);
    widen(box.y, p.y);
  }
  return box.corners();
}

// Douglas and Peucker's method.
Polyline simplify_line(const Polyline& line, double tolerance) {
  if (line.size() < 3) return line;
  Polyline kept{line.front()};
  std::vector<std::size_t> ends{line.size() - 1};
  for (std::size_t first = 0; !ends.empty();) {
    std::size_t farthest = first;
    double distance = tolerance;
    for (std::size_t i = first + 1; i < ends.back(); ++i) {
      const double here = distance_to_segment(line[i], line[first], line[ends.back()]);
      if (here <= distance) continue;
      distance = here;
      farthest = i;
    }
    if (farthest != first) {
      ends.push_back(farthest);
    } else {
      first = ends.back();
      ends.pop_back();
      kept.push_back(line[first]);
    }
  }
  return kept;
}

}  // namespace nncs
