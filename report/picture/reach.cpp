#include "report/picture/reach.h"

#include <algorithm>
#include <atomic>
#include <mutex>
#include <numeric>

#include "report/picture/grid_hull.h"
#include "report/picture/shown_leaves.h"
#include "runtime/analysis/trace.h"

namespace nncs {
namespace {

/// Grid steps across an observable's extent: rounding to them moves a point by a thousandth of a pixel.
constexpr double grid_steps = 0x1p18;
/// A generator shorter than this, in grid steps, is boxed, while the box stays below `boxed_limit`.
constexpr double short_generator = 8;
constexpr double boxed_limit = 48;
constexpr std::size_t most_time_buckets = 512;

/// Maps an observable to the grid.
struct GridScale {
  double origin;
  double step;
  explicit GridScale(Interval extent) : origin(extent.lo), step((extent.hi - extent.lo) / grid_steps) {}
  [[nodiscard]] double to_grid(double value) const { return (value - origin) / step; }
  [[nodiscard]] double from_grid(double value) const { return origin + value * step; }
};

/// Gives the leaves in `members` up to `groups` numbers from `first` on, equal ones to neighbours.
void group_leaves(const std::vector<Leaf>& leaves, std::span<std::size_t> members, std::size_t first,
                  std::size_t groups, const Box& whole, std::vector<std::size_t>& group_of) {
  if (groups <= 1 || members.size() <= 1) {
    for (std::size_t leaf : members) group_of[leaf] = first;
    return;
  }
  std::size_t widest = 0;
  double most = 0;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    Interval centres = no_extent;
    for (std::size_t leaf : members)
      widen(centres, leaves[leaf].start[i].lo / 2 + leaves[leaf].start[i].hi / 2);
    const double spread = (centres.hi - centres.lo) / (whole[i].hi - whole[i].lo);
    if (spread > most) {
      most = spread;
      widest = i;
    }
  }
  std::sort(members.begin(), members.end(), [&](std::size_t a, std::size_t b) {
    const Box& one = leaves[a].start;
    const Box& other = leaves[b].start;
    if (one[widest].lo != other[widest].lo) return one[widest].lo < other[widest].lo;
    return std::ranges::lexicographical_compare(one, other, {}, &Interval::lo, &Interval::lo);
  });
  const std::size_t half = members.size() * (groups / 2) / groups;
  group_leaves(leaves, members.first(half), first, groups / 2, whole, group_of);
  group_leaves(leaves, members.subspan(half), first + groups / 2, groups - groups / 2, whole, group_of);
}

/// Which polygon a leaf's shape in a slot goes to.
struct CellPlan {
  int slots = 1;  ///< Per period.
  std::size_t slots_per_bucket = 1;
  std::size_t buckets = 1;
  std::size_t decided_groups = 0;
  std::size_t groups = 0;
  std::vector<std::size_t> group_of;

  CellPlan(const Subject& subject, const std::vector<Leaf>& leaves, std::size_t polygons)
      : group_of(leaves.size()) {
    const Model& model = subject.model;

    // With many pieces, some of the resolution in time is better spent on keeping them apart.
    const std::size_t wanted = std::clamp(polygons / std::min<std::size_t>(leaves.size(), 12),
                                          std::min<std::size_t>(polygons, 64), most_time_buckets);
    const auto periods = static_cast<std::size_t>(model.periods());
    while (!model.discrete && 2 * periods * slots <= wanted) slots *= 2;
    const std::size_t total = model.discrete ? periods + 1 : periods * slots;
    const std::size_t room = std::max(wanted, polygons / leaves.size());
    slots_per_bucket = (total + room - 1) / room;
    buckets = (total + slots_per_bucket - 1) / slots_per_bucket;

    const bool in_doubt =
        std::ranges::count(subject.result.specs, Verdict::unknown, &SpecResult::verdict) > 0;
    std::vector<std::size_t> order(leaves.size());
    std::iota(order.begin(), order.end(), 0);
    const auto decided = static_cast<std::size_t>(
        std::partition(order.begin(), order.end(),
                       [&](std::size_t i) { return leaves[i].proved || !in_doubt; }) -
        order.begin());
    const std::size_t undecided = leaves.size() - decided;
    const std::size_t each =
        std::max<std::size_t>(1, polygons / buckets / (decided > 0 && undecided > 0 ? 2 : 1));
    decided_groups = std::min(each, decided);
    groups = decided_groups + std::min(each, undecided);
    Box whole;
    for (std::size_t i = 0; i < model.start_size(); ++i) {
      whole.push_back(model.start_variable(i).range());
    }
    group_leaves(leaves, std::span(order).first(decided), 0, decided_groups, whole, group_of);
    group_leaves(leaves, std::span(order).subspan(decided), decided_groups, groups - decided_groups, whole,
                 group_of);
  }

  [[nodiscard]] std::size_t cell(std::size_t leaf, std::int64_t slot) const {
    return group_of[leaf] * buckets +
           std::min(static_cast<std::size_t>(slot) / slots_per_bucket, buckets - 1);
  }
};

/// In grid steps; empty where an axis is undefined.
Polygon project_shape(const Shape& shape, Axes axes, const GridScale& x, const GridScale& y) {
  const Point centre{x.to_grid(shape.centre[axes.x]), y.to_grid(shape.centre[axes.y])};
  const Point radius{shape.radius[axes.x] / x.step, shape.radius[axes.y] / y.step};
  Point boxed;
  double size = centre.x + centre.y + radius.x + radius.y;
  std::vector<Point> generators;
  for (std::size_t i = 0; i < shape.generators.size(); i += shape.centre.size()) {
    const Point g{shape.generators[i + axes.x] / x.step, shape.generators[i + axes.y] / y.step};
    const Point box{std::abs(g.x), std::abs(g.y)};
    size += box.x + box.y;
    if (box.x + box.y < short_generator && boxed.x + boxed.y < boxed_limit) {
      boxed = boxed + box;
    } else {
      generators.push_back(g);
    }
  }
  if (!std::isfinite(4 * size)) return {};
  generators.push_back({radius.x + boxed.x, 0});
  generators.push_back({0, radius.y + boxed.y});
  Polygon outline = zonotope_outline(centre, std::move(generators));
  if (std::abs(size) < GridHull::reach) return outline;
  return clip_convex(std::move(outline),
                     {{-GridHull::reach, GridHull::reach}, {-GridHull::reach, GridHull::reach}});
}

Polygon leave_grid(GridHull& hull, const GridScale& x, const GridScale& y) {
  Polygon polygon = hull.outline();
  for (Point& p : polygon) p = {x.from_grid(p.x), y.from_grid(p.y)};
  return polygon;
}

/// Nothing if the subject said stop.
std::vector<Reach> reach_of_leaves(const Subject& subject, std::span<const Axes> views,
                                   const std::vector<Interval>& extents, std::size_t polygons) {
  const std::vector<GridScale> scales(extents.begin(), extents.end());
  const std::vector<Leaf> leaves = shown_leaves(subject, extents);
  const bool only_violated = all_violated(subject.result);
  const CellPlan plan(subject, leaves, polygons);
  const std::size_t cells = plan.groups * plan.buckets;
  const std::size_t time = scales.size() - 1;
  std::vector<GridHull> hulls(views.size() * cells);
  std::vector<double> reached(leaves.size());
  std::vector<double> defined(views.size(), HUGE_VAL);
  std::vector<std::mutex> locks(views.size() + 1);
  std::atomic<bool> stopped = false;

  const auto gather = [&](std::size_t leaf, const Shape& shape) {
    // An enclosure that diverges explains an `unknown`, but only hides a counterexample.
    const bool hidden = only_violated && is_loose(subject.model, shape, extents);
    const GridScale& clock = scales[time];
    for (std::size_t view = 0; view < views.size(); ++view) {
      const Axes axes = views[view];
      Polygon polygon = hidden ? Polygon{} : project_shape(shape, axes, scales[axes.x], scales[axes.y]);
      if ((axes.x == time || axes.y == time) && shape.from < shape.to) {
        const double along_x = axes.x == time ? 1 : 0;
        polygon = clip_convex(polygon, HalfPlane{along_x, 1 - along_x, -clock.to_grid(shape.from)});
        polygon = clip_convex(polygon, HalfPlane{-along_x, along_x - 1, clock.to_grid(shape.to)});
      }
      const std::lock_guard lock(locks[view]);
      if (polygon.empty()) defined[view] = std::min(defined[view], shape.from);
      hulls[view * cells + plan.cell(leaf, shape.slot)].add(polygon);
    }
    const std::lock_guard lock(locks.back());
    reached[leaf] = std::max(reached[leaf], shape.to);
  };
  trace(subject.model, subject.kernels, subject.executor, leaves, plan.slots, gather, [&] {
    if (subject.stop && subject.stop()) stopped = true;
    return stopped.load();
  });
  if (stopped) return {};

  std::vector<Reach> result(views.size());
  for (std::size_t view = 0; view < views.size(); ++view) {
    result[view].until = std::min(defined[view], std::ranges::min(reached));
    for (std::size_t cell = 0; cell < cells; ++cell) {
      GridHull hull = std::move(hulls[view * cells + cell]);
      if (hull.empty()) continue;
      (cell < plan.decided_groups * plan.buckets ? result[view].decided : result[view].undecided)
          .push_back(leave_grid(hull, scales[views[view].x], scales[views[view].y]));
    }
  }
  return result;
}

/// The result's boxes know the states and the time only.
Reach reach_of_boxes(const Subject& subject, Axes axes, const std::vector<GridScale>& scales,
                     std::size_t polygons) {
  const std::vector<TimedBox>& boxes =
      subject.model.discrete ? subject.result.samples : subject.result.flowpipe;
  const auto known = [&](std::size_t axis) {
    return axis < subject.model.states.size() || axis + 1 == scales.size();
  };
  Reach reach;
  if (boxes.empty() || !known(axes.x) || !known(axes.y)) return reach;
  const auto side = [&](const TimedBox& box, std::size_t axis) {
    const Interval range = axis < box.states.size() ? box.states[axis] : Interval{box.from, box.to};
    return Interval{scales[axis].to_grid(range.lo), scales[axis].to_grid(range.hi)};
  };
  const std::size_t merged = (boxes.size() + polygons - 1) / polygons;
  for (std::size_t first = 0; first < boxes.size(); first += merged) {
    GridHull hull;
    for (std::size_t i = first; i < std::min(boxes.size(), first + merged); ++i) {
      hull.add(Rectangle{side(boxes[i], axes.x), side(boxes[i], axes.y)}.corners());
    }
    reach.decided.push_back(leave_grid(hull, scales[axes.x], scales[axes.y]));
  }
  reach.until = boxes.back().to;
  return reach;
}

}  // namespace

std::vector<Reach> project_reach(const Subject& subject, std::span<const Axes> views,
                                 const std::vector<Interval>& extents, std::size_t polygons) {
  const std::vector<GridScale> scales(extents.begin(), extents.end());
  std::vector<Reach> result;
  if (!subject.result.leaves.empty()) result = reach_of_leaves(subject, views, extents, polygons);
  result.resize(views.size());
  for (std::size_t view = 0; view < views.size(); ++view) {
    if (result[view].decided.empty() && result[view].undecided.empty()) {
      result[view] = reach_of_boxes(subject, views[view], scales, polygons);
    }
  }
  return result;
}

}  // namespace nncs
