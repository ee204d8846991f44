#include "report/picture/cover.h"

#include <algorithm>
#include <span>
#include <utility>

namespace nncs {
namespace {

/// The part of a convex polygon at height `y`; empty if it has none.
Interval chord_at(const Polygon& polygon, double y) {
  Interval chord = no_extent;
  for (std::size_t i = 0; i < polygon.size(); ++i) {
    const Point a = polygon[i];
    const Point b = polygon[i + 1 < polygon.size() ? i + 1 : 0];
    if (a.y == y) widen(chord, a.x);
    if ((a.y < y) != (b.y < y)) widen(chord, a.x + (y - a.y) / (b.y - a.y) * (b.x - a.x));
  }
  return chord;
}

/// For each cell, how many polygons hold all of it.
class CoverCount {
 public:
  CoverCount(const Rectangle& frame, double cell)
      : origin_{frame.x.lo, frame.y.lo},
        cell_(cell),
        columns_(static_cast<std::size_t>((frame.x.hi - frame.x.lo) / cell) + 2),
        counts_(columns_ * (static_cast<std::size_t>((frame.y.hi - frame.y.lo) / cell) + 2)) {}

  void add(const Polygon& polygon, int amount) {
    for_each_row(polygon, [amount](std::span<int> held, std::span<int>) {
      for (int& count : held) count += amount;
    });
  }

  bool covers(const Polygon& polygon) {
    bool covered = true;
    for_each_row(polygon, [&](std::span<int>, std::span<int> touched) {
      covered = covered && std::ranges::find(touched, 0) == touched.end();
    });
    return covered;
  }

 private:
  /// Calls `visit` with the cells of a row that the polygon holds, and with those that it touches.
  template <class Visit>
  void for_each_row(Polygon polygon, Visit visit) {
    Interval height = no_extent;
    for (Point& p : polygon) {
      p = (1 / cell_) * (p - origin_);
      widen(height, p.y);
    }
    const auto first = static_cast<std::size_t>(height.lo);
    Interval below = chord_at(polygon, static_cast<double>(first));
    for (std::size_t row = first; row <= static_cast<std::size_t>(height.hi); ++row) {
      const Interval above = chord_at(polygon, static_cast<double>(row + 1));
      Interval touched{std::min(below.lo, above.lo), std::max(below.hi, above.hi)};
      for (Point p : polygon) {
        if (static_cast<std::size_t>(p.y) == row) widen(touched, p.x);
      }
      const auto cells = [&](double from, double to) {
        if (from >= to) return std::span<int>{};
        const auto skipped = static_cast<std::size_t>(std::max(from, 0.0));
        return std::span(counts_).subspan(row * columns_ + skipped, static_cast<std::size_t>(to) - skipped);
      };
      visit(cells(std::ceil(std::max(below.lo, above.lo)), std::floor(std::min(below.hi, above.hi))),
            cells(std::floor(touched.lo), std::floor(touched.hi) + 1));
      below = above;
    }
  }

  Point origin_;
  double cell_;
  std::size_t columns_;
  std::vector<int> counts_;
};

}  // namespace

std::vector<Polygon> drop_covered(std::vector<Polygon> polygons, double cell) {
  std::erase(polygons, Polygon{});
  if (polygons.empty()) return {};
  Rectangle frame;
  for (const Polygon& polygon : polygons) {
    for (Point p : polygon) {
      widen(frame.x, p.x);
      widen(frame.y, p.y);
    }
  }
  CoverCount count(frame, cell);
  for (const Polygon& polygon : polygons) count.add(polygon, 1);
  std::vector<Polygon> kept;
  for (Polygon& polygon : polygons) {
    count.add(polygon, -1);
    if (count.covers(polygon)) continue;
    count.add(polygon, 1);
    kept.push_back(std::move(polygon));
  }
  return kept;
}

}  // namespace nncs
