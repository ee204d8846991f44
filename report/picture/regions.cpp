#include "report/picture/regions.h"

#include <algorithm>
#include <array>

#include "report/picture/contour.h"
#include "runtime/proof/lanes/approximate.h"

namespace nncs {
namespace {

constexpr std::size_t most_convex_parts = 64;
constexpr std::size_t field_points = 256;
/// On a time axis, an instant is drawn this share of the frame wide.
constexpr double instant_width = 0.012;

/// A union of intersections.
using ConvexParts = std::vector<std::vector<HalfPlane>>;

std::optional<HalfPlane> affine_result(Op op, const HalfPlane& a, const HalfPlane& b) {
  const auto constant = [](const HalfPlane& f) { return f.x == 0 && f.y == 0; };
  const auto times = [](const HalfPlane& f, double c) { return HalfPlane{f.x * c, f.y * c, f.constant * c}; };
  if (op == Op::add) return HalfPlane{a.x + b.x, a.y + b.y, a.constant + b.constant};
  if (op == Op::sub) return HalfPlane{a.x - b.x, a.y - b.y, a.constant - b.constant};
  if (op == Op::neg) return times(a, -1);
  if (op == Op::mul && constant(a)) return times(b, a.constant);
  if (op == Op::mul && constant(b)) return times(a, b.constant);
  if (op == Op::div && constant(b) && b.constant != 0) return times(a, 1 / b.constant);
  return std::nullopt;
}

/// A condition on the plane: a node of `PlaneGraph::graph`, and its convex parts if it is linear.
struct PlaneSet {
  NodeId node = 0;
  std::optional<ConvexParts> parts;
  bool projected = false;
};

/// Rewrites a condition over two states that stand for the axes.
struct PlaneGraph {
  Graph graph;
  std::vector<std::optional<HalfPlane>> affine;  ///< Per node of `graph`.

  NodeId add(Op op, std::vector<NodeId> args, std::uint32_t index = 0) {
    std::optional<HalfPlane> form;
    if (op == Op::state) form = index == 0 ? HalfPlane{1, 0, 0} : HalfPlane{0, 1, 0};
    if (!args.empty()) {
      const std::optional<HalfPlane> a = affine[args.front()];
      const std::optional<HalfPlane> b = affine[args.back()];
      if (a && b) form = affine_result(op, *a, *b);
    }
    affine.push_back(form);
    return graph.add(op, std::move(args), index);
  }

  NodeId add(double constant) {
    affine.emplace_back(HalfPlane{0, 0, constant});
    return graph.add(number_of(constant));
  }

  PlaneSet at_most(NodeId a, NodeId b) {
    const std::optional<HalfPlane> slack = affine[add(Op::sub, {b, a})];
    PlaneSet set{add(Op::less_equal, {a, b})};
    if (slack) set.parts = ConvexParts{{*slack}};
    return set;
  }

  /// A set that cannot be drawn leaves the other as it is.
  std::optional<PlaneSet> join(bool intersect, const std::optional<PlaneSet>& a,
                               const std::optional<PlaneSet>& b) {
    if (!a || !b) {
      std::optional<PlaneSet> other = a ? a : b;
      if (other && intersect) other->projected = true;
      return other;
    }
    PlaneSet set{
        add(intersect ? Op::both : Op::either, {a->node, b->node}), {}, a->projected || b->projected};
    if (!a->parts || !b->parts) return set;
    ConvexParts parts = intersect ? ConvexParts{} : *a->parts;
    for (const std::vector<HalfPlane>& right : *b->parts) {
      if (!intersect) {
        parts.push_back(right);
        continue;
      }
      for (std::vector<HalfPlane> left : *a->parts) {
        left.insert(left.end(), right.begin(), right.end());
        parts.push_back(std::move(left));
      }
    }
    const auto few = [](const auto& list) { return list.size() <= most_convex_parts; };
    if (few(parts) && std::all_of(parts.begin(), parts.end(), few)) set.parts = std::move(parts);
    return set;
  }
};

/// Where `condition` has the value `wanted`. Nodes 0 and 1 of `plane` are the axes.
std::optional<PlaneSet> rewrite_on_plane(const Model& model, NodeId condition, bool wanted, Axes axes,
                                         PlaneGraph& plane) {
  const std::vector<bool> used = reachable(model.graph, {condition});
  std::vector<std::optional<NodeId>> values(used.size());
  std::vector<std::array<std::optional<PlaneSet>, 2>> sets(condition + 1);  // Where false, where true.
  values[model.observables[axes.x].node] = plane.add(Op::state, {}, 0);
  values[model.observables[axes.y].node] = plane.add(Op::state, {}, 1);
  for (NodeId id = 0; id <= condition; ++id) {
    const Node& node = model.graph.nodes[id];
    if (node.op == Op::constant && used[id])
      values[id] = plane.add(model.graph.constants[node.index].nearest);
    if (!used[id] || values[id] || is_leaf(node.op)) continue;
    std::vector<NodeId> args;
    for (NodeId arg : node.args) {
      if (const std::optional<NodeId> value = values[arg]) args.push_back(*value);
    }
    const bool drawable = args.size() == node.args.size();
    if (drawable) values[id] = plane.add(node.op, args, node.index);
    if (drawable && (node.op == Op::less || node.op == Op::less_equal)) {
      sets[id] = {plane.at_most(args[1], args[0]), plane.at_most(args[0], args[1])};
    } else if (node.op == Op::negation) {
      sets[id] = {sets[node.args[0]][1], sets[node.args[0]][0]};
    } else if (node.op == Op::both || node.op == Op::either) {
      const auto& a = sets[node.args[0]];
      const auto& b = sets[node.args[1]];
      sets[id] = {plane.join(node.op == Op::either, a[0], b[0]), plane.join(node.op == Op::both, a[1], b[1])};
    }
  }
  return sets[condition][wanted ? 1 : 0];
}

/// The stretch of the segment, in shares of its length, that lies strictly inside a convex part.
Interval stretch_inside(Point a, Point b, const std::vector<HalfPlane>& part) {
  Interval stretch{0, 1};
  for (const HalfPlane& half : part) {
    const double noise = 1e-12 * (std::abs(half.x * a.x) + std::abs(half.y * a.y) + std::abs(half.constant));
    const double at_a = half.at(a) - noise;
    const double at_b = half.at(b) - noise;
    if (at_a <= 0 && at_b <= 0) return no_extent;
    if (at_a < 0) stretch.lo = std::max(stretch.lo, at_a / (at_a - at_b));
    if (at_b < 0) stretch.hi = std::min(stretch.hi, at_a / (at_a - at_b));
  }
  return stretch;
}

void add_border(Point a, Point b, const ConvexParts& parts, std::size_t own, Region& region) {
  std::vector<Interval> hidden{{1, 1}};
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const Interval stretch = i == own ? no_extent : stretch_inside(a, b, parts[i]);
    if (stretch.lo < stretch.hi) hidden.push_back(stretch);
  }
  std::ranges::sort(hidden, {}, &Interval::lo);
  double from = 0;
  for (const Interval& stretch : hidden) {
    if (stretch.lo > from + 1e-6) region.border.push_back({a + from * (b - a), a + stretch.lo * (b - a)});
    from = std::max(from, stretch.hi);
  }
}

void draw_linear(const ConvexParts& parts, const Rectangle& frame, Region& region) {
  for (std::size_t own = 0; own < parts.size(); ++own) {
    Polygon polygon = frame.corners();
    for (const HalfPlane& half : parts[own]) polygon = clip_convex(polygon, half);
    for (std::size_t i = 0; i < polygon.size(); ++i) {
      add_border(polygon[i], polygon[(i + 1) % polygon.size()], parts, own, region);
    }
    if (!polygon.empty()) region.area.push_back(std::move(polygon));
  }
}

void draw_curved(const Graph& graph, NodeId condition, const Rectangle& frame,
                 const LaneProgram::NetworkCall& run_network, Region& region) {
  LaneProgram program(graph, {condition}, LeafOffsets{}, lane_function(2), run_network);
  Field field{frame, field_points, field_points, std::vector<double>(field_points * field_points)};
  std::array<LaneValues, 2> leaves{};
  for (std::size_t first = 0; first < field.values.size(); first += lanes) {
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const Point p = field.point(first + lane);
      leaves[0][lane] = p.x;
      leaves[1][lane] = p.y;
    }
    program.run(leaves.data());
    std::copy_n(program.result(0).begin(), lanes, &field.values[first]);
  }
  region.area = positive_contours(field);
  region.border = region.area;
  for (Polyline& loop : region.border) loop.push_back(loop.front());
}

}  // namespace

std::optional<Region> spec_region(const Model& model, const Spec& spec, Axes axes, const Rectangle& frame,
                                  const LaneProgram::NetworkCall& run_network) {
  const bool instant = spec.from == spec.to;
  const bool negated = model.graph.nodes[spec.condition].op == Op::negation;
  Region region{.goal = spec.kind == Spec::Kind::eventually || spec.lasting || (instant && !negated)};
  PlaneGraph plane;
  std::optional<PlaneSet> set = rewrite_on_plane(model, spec.condition, region.goal, axes, plane);

  const std::size_t time = model.observables.size() - 1;
  if (set && (axes.x == time || axes.y == time)) {
    const NodeId clock = axes.x == time ? 0 : 1;
    const Interval shown = axes.x == time ? frame.x : frame.y;
    const double room = instant ? instant_width * (shown.hi - shown.lo) / 2 : 0;
    if (instant || spec.from.time > 0)
      set = plane.join(true, set, plane.at_most(plane.add(spec.from.time - room), clock));
    if (instant || spec.to != model.horizon)
      set = plane.join(true, set, plane.at_most(clock, plane.add(spec.to.time + room)));
  }
  if (!set) return std::nullopt;
  region.projected = set->projected;
  if (set->parts) {
    draw_linear(*set->parts, frame, region);
  } else {
    draw_curved(plane.graph, set->node, frame, run_network, region);
  }
  if (region.area.empty()) return std::nullopt;
  return region;
}

}  // namespace nncs
