#include "report/picture/piece_map.h"

#include <algorithm>
#include <array>
#include <functional>
#include <set>

#include "report/picture/figure.h"

namespace nncs {
namespace {

constexpr std::size_t most_map_boxes = 4000;

struct MapAxis {
  std::size_t variable = 0;
  Interval range{0, 1};
  double splits = 0;  ///< How often it was halved, summed over the leaves.
};

std::vector<MapAxis> most_split_first(const Model& model, const Result& result) {
  std::vector<MapAxis> axes;
  for (std::size_t i = 0; i < model.start_size(); ++i) {
    const Variable& variable = model.start_variable(i);
    MapAxis axis{i, {variable.lo.nearest, variable.hi.nearest}};
    const double width = axis.range.hi - axis.range.lo;
    if (width <= std::max(1e-12 * std::abs(axis.range.hi), 1e-100) || width > 1e100) continue;
    for (const Leaf& leaf : result.leaves) {
      axis.splits +=
          std::clamp(std::round(std::log2(width / (leaf.start[i].hi - leaf.start[i].lo))), 0.0, 64.0);
    }
    axes.push_back(axis);
  }
  std::ranges::stable_sort(axes, std::greater{}, &MapAxis::splits);
  return axes;
}

/// The distinct outlines of the chosen leaves, rounded outward to a grid that is coarse enough to leave few.
std::vector<Rectangle> map_boxes(const Result& result, const std::function<bool(const Leaf&)>& chosen,
                                 const MapAxis& x, const std::optional<MapAxis>& y) {
  for (double steps = 1024;; steps /= 2) {
    const auto snap = [steps](const Leaf& leaf, const MapAxis& axis) {
      const double unit = (axis.range.hi - axis.range.lo) / steps;
      const double first = std::floor((leaf.start[axis.variable].lo - axis.range.lo) / unit + 1e-3);
      const double last = std::ceil((leaf.start[axis.variable].hi - axis.range.lo) / unit - 1e-3);
      return Interval{axis.range.lo + first * unit, axis.range.lo + std::max(last, first + 1) * unit};
    };
    std::set<std::array<double, 5>> distinct;  // Large ones first, so that they hide no small one.
    for (const Leaf& leaf : result.leaves) {
      if (!chosen(leaf)) continue;
      const Interval across = snap(leaf, x);
      const Interval up = y ? snap(leaf, *y) : Interval{0, 1};
      distinct.insert({(across.lo - across.hi) * (up.hi - up.lo), across.lo, across.hi, up.lo, up.hi});
      if (distinct.size() > most_map_boxes) break;
    }
    if (distinct.size() > most_map_boxes) continue;
    std::vector<Rectangle> boxes;
    boxes.reserve(distinct.size());
    for (const auto& box : distinct) boxes.push_back({{box[1], box[2]}, {box[3], box[4]}});
    return boxes;
  }
}

}  // namespace

std::optional<PieceMap> draw_piece_map(const Model& model, const Result& result) {
  std::vector<MapAxis> axes = most_split_first(model, result);
  if (result.leaves.empty() || axes.empty()) return std::nullopt;
  const bool projected = axes.size() > 2 && axes[2].splits > 0;
  if (axes.size() > 1 && axes[0].variable > axes[1].variable) std::swap(axes[0], axes[1]);
  const MapAxis x = axes[0];
  const std::optional<MapAxis> y = axes.size() > 1 ? std::optional(axes[1]) : std::nullopt;
  Figure figure({.id = "pieces", .width = 560, .height = y ? 420.0 : 120.0},
                Rectangle{x.range, y ? y->range : Interval{0, 1}}.grown(0.03),
                model.start_variable(x.variable).name, y ? model.start_variable(y->variable).name : "");

  const auto violated =
      static_cast<std::size_t>(std::ranges::count(result.specs, Verdict::violated, &SpecResult::verdict));
  const auto layer = [&](Role role, const std::string& label,
                         const std::function<bool(const Leaf&)>& chosen) {
    const std::vector<Rectangle> boxes = map_boxes(result, chosen, x, y);
    figure.add_boxes(role, boxes);
    if (!boxes.empty()) figure.legend().add(role, label);
  };
  if (violated == result.specs.size()) {
    layer(Role::initial, "Initial set", [](const Leaf&) { return true; });
  } else {
    layer(Role::reach, violated > 0 ? "Proved, but for the violated specs" : "Proved",
          [](const Leaf& leaf) { return leaf.proved; });
    layer(Role::undecided, "Undecided", [](const Leaf& leaf) { return !leaf.proved; });
  }
  for (const SpecResult& spec : result.specs) {
    if (!spec.counterexample) continue;
    const std::vector<double>& start = spec.counterexample->scenario.start;
    figure.add_cross({start[x.variable], y ? start[y->variable] : 0.5});
    figure.legend().add(Role::counterexample, "Start of a counterexample");
  }
  return PieceMap{figure.svg("Pieces of the initial set"), projected};
}

}  // namespace nncs
