#pragma once

#include <algorithm>
#include <vector>

#include "report/picture/geometry.h"

namespace nncs {

inline double area_of(const std::vector<Polygon>& polygons) {
  double area = 0;
  for (const Polygon& polygon : polygons) {
    for (std::size_t i = 0; i < polygon.size(); ++i)
      area += cross(polygon[i], polygon[(i + 1) % polygon.size()]) / 2;
  }
  return area;
}

/// Whether `p` is in the convex polygon, or within about `slack` of it.
inline bool holds_point(const Polygon& polygon, Point p, double slack) {
  Rectangle box;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const Point edge = polygon[(i + 1) % polygon.size()] - polygon[i];
    if (cross(edge, p - polygon[i]) < -slack * std::hypot(edge.x, edge.y)) return false;
    widen(box.x, polygon[i].x);
    widen(box.y, polygon[i].y);
  }
  return p.x >= box.x.lo - slack && p.x <= box.x.hi + slack && p.y >= box.y.lo - slack &&
         p.y <= box.y.hi + slack;
}

}  // namespace nncs
