#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "model/number.h"

namespace nncs {

struct Point {
  double x = 0;
  double y = 0;
  bool operator==(const Point&) const = default;
};

inline Point operator+(Point a, Point b) { return {a.x + b.x, a.y + b.y}; }
inline Point operator-(Point a, Point b) { return {a.x - b.x, a.y - b.y}; }
inline Point operator*(double factor, Point a) { return {factor * a.x, factor * a.y}; }
inline double cross(Point a, Point b) { return a.x * b.y - a.y * b.x; }

/// Counter-clockwise if y points up. A convex one may be as flat as a segment or a point.
using Polygon = std::vector<Point>;
using Polyline = std::vector<Point>;

/// An interval that holds nothing until `widen` is called.
inline constexpr Interval no_extent{HUGE_VAL, -HUGE_VAL};

/// Makes `extent` hold `value`, unless that is not finite.
void widen(Interval& extent, double value);

struct Rectangle {
  Interval x = no_extent;
  Interval y = no_extent;

  [[nodiscard]] Polygon corners() const { return {{x.lo, y.lo}, {x.hi, y.lo}, {x.hi, y.hi}, {x.lo, y.hi}}; }
  /// With `share` of its size added on every side.
  [[nodiscard]] Rectangle grown(double share) const;
};

/// The function `x * p.x + y * p.y + constant`, and the half-plane where it is not negative.
struct HalfPlane {
  double x = 0;
  double y = 0;
  double constant = 0;
  [[nodiscard]] double at(Point p) const { return x * p.x + y * p.y + constant; }
};

/// The points `centre + sum of e[i] * generators[i]` with every e[i] in [-1, 1].
Polygon zonotope_outline(Point centre, std::vector<Point> generators);

Polygon clip_convex(const Polygon& polygon, const HalfPlane& half);
Polygon clip_convex(Polygon polygon, const Rectangle& frame);

/// A convex polygon that holds this one and has fewer corners. Edges go, cheapest first, while that moves
/// the outline by at most `tolerance`, and then until at most `most` corners are left; `most` is at least 4.
Polygon simplify_outward(Polygon polygon, double tolerance, std::size_t most);

/// Drops the points that lie within `tolerance` of what remains.
Polyline simplify_line(const Polyline& line, double tolerance);

}  // namespace nncs
