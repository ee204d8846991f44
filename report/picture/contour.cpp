#include "report/picture/contour.h"

#include <algorithm>
#include <array>
#include <map>
#include <utility>

namespace nncs {

Point Field::point(std::size_t index) const {
  const std::size_t row = index / columns;
  const double across = static_cast<double>(index % columns) / static_cast<double>(columns - 1);
  const double up = static_cast<double>(row) / static_cast<double>(rows - 1);
  return {frame.x.lo + across * (frame.x.hi - frame.x.lo), frame.y.lo + up * (frame.y.hi - frame.y.lo)};
}

// Marching squares. A crossing is named by the point inside and its neighbour outside.
std::vector<Polygon> positive_contours(const Field& field) {
  using Crossing = std::pair<std::size_t, std::size_t>;
  const std::size_t columns = field.columns;
  const auto inside = [&](std::size_t i) {
    return field.values[i] > 0 && i > columns && i + columns < field.values.size() && (i + 1) % columns > 1;
  };
  std::map<Crossing, Crossing> next;
  for (std::size_t i = 0; i + columns + 1 < field.values.size(); ++i) {
    if (i % columns == columns - 1) continue;
    const std::array corners{i, i + 1, i + columns + 1, i + columns};
    const std::array in{inside(corners[0]), inside(corners[1]), inside(corners[2]), inside(corners[3])};
    for (std::size_t last = 0; last < 4; ++last) {
      if (!in[last] || in[(last + 1) % 4]) continue;
      std::size_t first = last;
      while (in[(first + 3) % 4]) first = (first + 3) % 4;
      next[{corners[last], corners[(last + 1) % 4]}] = {corners[first], corners[(first + 3) % 4]};
    }
  }
  std::vector<Polygon> loops;
  while (!next.empty()) {
    Polygon& loop = loops.emplace_back();
    for (auto link = next.begin(); link != next.end();) {
      const auto [in, out] = link->first;
      const double share = field.values[in] / (field.values[in] - field.values[out]);
      loop.push_back(field.point(in) +
                     (share >= 0 && share <= 1 ? share : 0.5) * (field.point(out) - field.point(in)));
      const Crossing following = link->second;
      next.erase(link);
      link = next.find(following);
    }
  }
  return loops;
}

}  // namespace nncs
