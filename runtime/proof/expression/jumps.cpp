#include <cmath>
#include <numbers>
#include <numeric>

#include "runtime/proof/arithmetic/elementary.h"
#include "runtime/proof/expression/evaluator.h"

// The evaluator's finite choices, `floor` and `atan2`. The outcome of a fork is the number of the choice, the
// value as a signed number, and 1 below the x axis or else 0.
namespace nncs {
namespace {

constexpr double largest_outcome = 0x1p30;
/// The nearest double is below pi.
constexpr Interval half_turn{std::numbers::pi, 0x1.921fb54442d19p1};

}  // namespace

Evaluation Evaluator::leaf(NodeId id) {
  const Node& node = graph_.nodes[id];
  const Operand& value = leaves_->values[model_.leaf_index(node)];
  if (!manner_.may_fork || node.op != Op::disturbance) return value_of(value);
  const auto ways = std::ssize(model_.variable_of(node).choices_in(value.bounds.range));
  return ways > 1 && ways <= manner_.ways.choices && !decision(id) ? fork_at(id) : value_of(value);
}

Bounds Evaluator::steps_of(const Operand& a) {
  Bounds bounds = a.bounds;
  if (a.row) bounds.range = intersect(bounds.range, space_.tight_range(a.row));
  return nncs::rounded_down(bounds);
}

/// Over many steps, floor(a) is a less something in [0, 1].
Evaluation Evaluator::rounded_down(NodeId id) {
  const Operand& a = found(graph_.nodes[id].args[0]);
  if (a.bounds.whole) return value_of(a);
  const Bounds steps = steps_of(a);
  if (is_exact(steps)) return value_of({steps});
  if (manner_.may_fork && width(steps.range) < manner_.ways.steps && magnitude(steps.range) < largest_outcome)
    return fork_at(id);
  if (a.row) charge(a.row, space_.tuning().guard_blame);
  if (!a.row || width(a.bounds.range) < 1) return value_of({steps});
  return value_of({steps, combine(homes_[id], a, point(1), {{{0, 1}}}, point(-1))});
}

/// The angle up to whole turns, within a quarter turn of `direction`; empty unless all points are.
std::optional<Operand> Evaluator::turned_angle(Row out, const Operand& y, const Operand& x,
                                               double direction) {
  const Interval cosine = enclose(Op::cos, point(direction)).value_or(entire);
  const Interval sine = enclose(Op::sin, point(direction)).value_or(entire);
  const auto coordinate = [&](Row row, Interval of_x, Interval of_y) {
    Operand sum{{of_x * x.bounds.range + of_y * y.bounds.range}, combine(row, x, of_x, y, of_y)};
    if (sum.row) sum.bounds.range = intersect(sum.bounds.range, space_.tight_range(sum.row));
    return sum;
  };
  const Operand along = coordinate(spare_[0], cosine, sine);
  if (!(along.bounds.range.lo > 0)) return std::nullopt;
  const Operand across = coordinate(spare_[1], -sine, cosine);
  Interval ratio = across.bounds.range / along.bounds.range;
  Operand rest;
  if (along.row && apply(spare_[2], Op::div, along).row) {
    space_.multiply(spare_[0], across.row, spare_[2]);
    ratio = intersect(ratio, space_.range(spare_[0]));
    rest = apply(out, Op::atan, {{ratio}, spare_[0]});
  }
  if (!rest.row) return Operand{{enclose(Op::atan, ratio).value_or(entire) + point(direction)}};
  Space::shift(out, point(direction));
  if (manner_.may_fork) charge(out, out.radius() / (out.radius() + out.spread() + tiny));
  return Operand{{rest.bounds.range + point(direction)}, out};
}

/// A direction in the points' own half plane leaves no room for a whole turn, nor does a result short of pi.
Evaluation Evaluator::angle(NodeId id) {
  const Operand& y = found(graph_.nodes[id].args[0]);
  const Operand& x = found(graph_.nodes[id].args[1]);
  const Interval height = y.bounds.range;
  const bool above = decision(id) == 0U || (!decision(id) && height.lo >= 0);
  const bool below = decision(id) == 1U || (!decision(id) && height.hi < 0);
  const double side = below || (!above && mid(height) < 0) ? -1 : 1;
  const double axis = x.bounds.range.lo > 0 ? 0 : x.bounds.range.hi < 0 ? half_turn.lo : half_turn.lo / 2;
  const double middle = std::abs(std::atan2(mid(height), mid(x.bounds.range)));
  std::optional<Operand> result = turned_angle(homes_[id], y, x, side * std::min(middle, half_turn.lo));
  if (!result) result = turned_angle(homes_[id], y, x, side * axis);
  if (!result) return undefined_at(id);
  const Interval allowed{above ? 0 : -half_turn.hi, below ? 0 : half_turn.hi};
  if (!above && !below && !(magnitude(result->bounds.range) <= half_turn.lo))
    return manner_.may_fork ? fork_at(id) : value_of({{allowed}});
  result->bounds.range = intersect(result->bounds.range, allowed);
  return value_of(*result);
}

std::vector<std::uint32_t> Evaluator::jump_outcomes(NodeId id) {
  const Node& node = graph_.nodes[id];
  std::int64_t first = 0;
  std::size_t count = 2;
  if (node.op == Op::floor) {
    const Interval steps = steps_of(found(node.args[0])).range;
    first = static_cast<std::int64_t>(steps.lo);
    count = static_cast<std::size_t>(width(steps)) + 1;
  } else if (is_leaf(node.op)) {
    const Variable& variable = model_.variable_of(node);
    const std::span<const Number> left =
        variable.choices_in(leaves_->values[model_.leaf_index(node)].bounds.range);
    first = left.data() - variable.choices.data();
    count = left.size();
  }
  std::vector<std::uint32_t> ways(count);
  std::iota(ways.begin(), ways.end(), static_cast<std::uint32_t>(first));
  return ways;
}

std::pair<NodeId, Bounds> Evaluator::jump_cause(NodeId id, std::uint32_t outcome) const {
  const Node& node = graph_.nodes[id];
  if (is_leaf(node.op)) return {id, bounds_of(model_.variable_of(node).choices[outcome])};
  if (node.op == Op::atan2)
    return {node.args[0], {outcome == 1 ? Interval{-infinity, 0} : Interval{0, infinity}}};
  const double step = static_cast<std::int32_t>(outcome);
  return {node.args[0], {{step, step + 1}, number_of(step).exact, number_of(step + 1).exact}};
}

}  // namespace nncs
