#include "runtime/proof/expression/evaluator.h"

// The evaluator's operations on reals.

namespace nncs {

/// first * a + second * b; null if neither has a row.
ConstRow Evaluator::combine(Row out, const Operand& a, Interval first, const Operand& b, Interval second) {
  if (a.row && b.row) {
    space_.sum(out, {scaled(a.row, first), scaled(b.row, second)});
    return out;
  }
  if (!a.row) return !b.row ? ConstRow() : combine(out, b, second, a, first);
  if (first == point(1)) {
    space_.copy(out, a.row);
  } else {
    space_.sum(out, {scaled(a.row, first)});
  }
  if (second != Interval{}) Space::shift(out, second * b.bounds.range);
  return out;
}

Operand Evaluator::difference(Row out, const Operand& a, const Operand& b) {
  Operand result{{a.bounds.range - b.bounds.range}, combine(out, a, point(1), b, point(-1))};
  if (result.row) result.bounds.range = intersect(result.bounds.range, space_.range(result.row));
  return result;
}

std::optional<Interval> Evaluator::gap(NodeId a, NodeId b) {
  if (!evaluate(a).defined() || !evaluate(b).defined()) return std::nullopt;
  return difference(spare_[0], found(a), found(b)).bounds.range;
}

/// Takes what one fit of the whole ridge encloses better than its operations have.
void Evaluator::fit_ridge(NodeId id, Operand& value) {
  const Ridge& ridge = *ridges_[id];
  if (!has_value(ridge.source)) return;
  const Operand& source = found(ridge.source);

  const ConstRow row = value.row;
  if (!source.row || is_exact(value.bounds)) return;
  if (row && row.degree_norm(1) + row.symbol_norm() >
                 (1 - space_.tuning().ridge_curvature) * (row.spread() + row.symbol_norm() + row.radius()))
    return;
  UnaryFunction& function =
      ridge_functions_.try_emplace(id, ridge.function, model_.settings.fit, true).first->second;
  const std::optional<Interval> range = space_.apply(spare_[0], function, source.row, source.bounds.range);
  if (!range) return;
  value.bounds.range = intersect(value.bounds.range, *range);
  if (row && row.radius() <= spare_[0].radius()) return;
  space_.copy(homes_[id], spare_[0]);
  value.row = homes_[id];
}

/// A function of one argument; `div` is the reciprocal.
Operand Evaluator::apply(Row out, Op op, const Operand& a) {
  auto& function = functions_.at(static_cast<std::size_t>(op));
  if (!function) function = std::make_unique<UnaryFunction>(unary_graph(op), model_.settings.fit);
  const std::optional<Interval> range = space_.apply(out, *function, a.row, a.bounds.range);
  return range ? Operand{{*range}, out} : Operand{{entire}};
}

const Operand& Evaluator::reciprocal(NodeId id) {
  auto known = reciprocals_.find(id);
  if (known == reciprocals_.end())
    known = reciprocals_.emplace(id, Reciprocal{Rows(1, space_.stride())}).first;
  auto& [row, value] = known->second;
  if (value.stamp != stamp_) value = {apply(row[0], Op::div, found(id))};
  value.stamp = stamp_;
  return value;
}

/// max(a, b) = b + relu(a - b) and min(a, b) = a - relu(a - b).
ConstRow Evaluator::extremum(Row out, Op op, const Operand& a, const Operand& b) {
  const Operand gap = difference(spare_[0], a, b);
  const Interval range = gap.bounds.range;
  if (range.lo >= 0 || range.hi <= 0) return (range.lo >= 0) == (op == Op::max) ? a.row : b.row;
  const Operand excess = apply(spare_[1], Op::relu, gap);
  charge(gap.row, space_.tuning().guard_blame);
  return op == Op::max ? combine(out, b, point(1), excess, point(1))
                       : combine(out, a, point(1), excess, point(-1));
}

/// The divisor's range holds zero, but a guard may rule that out.
Evaluation Evaluator::guarded_quotient(NodeId id, const Operand& a, const Operand& b) {
  const NodeId divisor = graph_.nodes[id].args[1];
  if (const double least = least_size(divisor); least > 0)
    return value_of({{a.bounds.range * around(0, div_up(1, least))}});
  if (!is_kept_from_zero(divisor)) return undefined_at(id);
  const auto [lo, hi] = b.bounds.range;
  const Interval inverse{lo == 0 && hi > 0 ? div_down(1, hi) : -infinity,
                         hi == 0 && lo < 0 ? div_up(1, lo) : infinity};
  return value_of({{a.bounds.range * inverse}});
}

Evaluation Evaluator::arithmetic(NodeId id, const Operand& a, const Operand& b) {
  const Op op = graph_.nodes[id].op;
  Row out = homes_[id];
  if (manner_.surrogates != nullptr && (*manner_.surrogates)[id]) {
    const auto& [first, second, offset] = *(*manner_.surrogates)[id];
    const Interval range =
        point(first) * a.bounds.range + point(second) * b.bounds.range + point(mid(offset));
    ConstRow row = combine(out, a, point(first), b, point(second));
    if (row) Space::shift(out, point(mid(offset)));
    return value_of({{range}, row});
  }
  const std::optional<Bounds> bounds = enclose(op, a.bounds, b.bounds);
  if (!bounds) return op == Op::div ? guarded_quotient(id, a, b) : undefined_at(id);
  Operand result{*bounds};
  if ((!a.row && !b.row) || is_exact(*bounds)) return value_of(result);
  auto multiply = [&](const Operand& x, const Operand& y) -> ConstRow {
    if (!x.row) return combine(out, y, x.bounds.range, {}, {});
    if (!y.row) return combine(out, x, y.bounds.range, {}, {});
    space_.multiply(out, x.row, y.row);
    return out;
  };
  switch (op) {
    case Op::add:
      result.row = combine(out, a, point(1), b, point(1));
      break;
    case Op::sub:
      result.row = combine(out, a, point(1), b, point(-1));
      break;
    case Op::neg:
      result.row = combine(out, a, point(-1), {}, {});
      break;
    case Op::mul:
    case Op::square:
      result.row = multiply(a, b);
      break;
    case Op::div:
      result.row =
          multiply(a, !b.row ? Operand{{point(1) / b.bounds.range}} : reciprocal(graph_.nodes[id].args[1]));
      break;
    case Op::min:
    case Op::max:
      result.row = extremum(out, op, a, b);
      break;
    case Op::relu:
    case Op::abs:
      if (a.bounds.range.lo >= 0) {
        result.row = a.row;
        break;
      }
      [[fallthrough]];
    default:
      result.row = apply(out, op, a).row;
  }
  if (result.row == ConstRow(out) && op >= Op::mul && manner_.may_fork) {
    charge(out, out.radius() / (out.radius() + out.spread() + tiny));
  }
  return value_of(result);
}

}  // namespace nncs
