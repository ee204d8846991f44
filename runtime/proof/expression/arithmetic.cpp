#include "runtime/proof/expression/evaluator.h"

// The evaluator's operations on reals.

namespace nncs {

/// first * a + second * b; null if neither has a row.
const double* Evaluator::combine(double* out, const Operand& a, Interval first, const Operand& b,
                                 Interval second) {
  if (a.row != nullptr && b.row != nullptr) {
    space_.sum(out, {scaled(a.row, first), scaled(b.row, second)});
    return out;
  }
  if (a.row == nullptr) return b.row == nullptr ? nullptr : combine(out, b, second, a, first);
  if (first == point(1)) {
    space_.copy(out, a.row);
  } else {
    space_.sum(out, {scaled(a.row, first)});
  }
  if (second != Interval{}) Space::shift(out, second * b.bounds.range);
  return out;
}

Operand Evaluator::difference(double* out, const Operand& a, const Operand& b) {
  Operand result{{a.bounds.range - b.bounds.range}, combine(out, a, point(1), b, point(-1))};
  if (result.row != nullptr) result.bounds.range = intersect(result.bounds.range, space_.range(result.row));
  return result;
}

/// A function of one argument; `div` is the reciprocal.
Operand Evaluator::apply(double* out, Op op, const Operand& a) {
  auto& function = functions_.at(static_cast<std::size_t>(op));
  if (!function) function = std::make_unique<UnaryFunction>(unary_graph(op), model_.settings.fit);
  const std::optional<Interval> range = space_.apply(out, *function, a.row, a.bounds.range);
  return range ? Operand{{*range}, out} : Operand{{entire}};
}

/// max(a, b) = b + relu(a - b) and min(a, b) = a - relu(a - b).
const double* Evaluator::extremum(double* out, Op op, const Operand& a, const Operand& b) {
  const Operand gap = difference(spare_[0], a, b);
  const Interval range = gap.bounds.range;
  if (range.lo >= 0 || range.hi <= 0) return (range.lo >= 0) == (op == Op::max) ? a.row : b.row;
  const Operand excess = apply(spare_[1], Op::relu, gap);
  charge(gap.row, 0.05);
  return op == Op::max ? combine(out, b, point(1), excess, point(1))
                       : combine(out, a, point(1), excess, point(-1));
}

Evaluation Evaluator::arithmetic(NodeId id, const Operand& a, const Operand& b) {
  const Op op = graph_.nodes[id].op;
  double* out = homes_[id];
  if (surrogates_ != nullptr && (*surrogates_)[id]) {
    const auto& [first, second, offset] = *(*surrogates_)[id];
    const Interval range =
        point(first) * a.bounds.range + point(second) * b.bounds.range + point(mid(offset));
    const double* row = combine(out, a, point(first), b, point(second));
    if (row != nullptr) Space::shift(out, point(mid(offset)));
    return value_of({{range}, row});
  }
  const std::optional<Bounds> bounds = enclose(op, a.bounds, b.bounds);
  if (!bounds) return undefined_at(id);
  Operand result{*bounds};
  if ((a.row == nullptr && b.row == nullptr) || is_exact(*bounds)) return value_of(result);
  auto multiply = [&](const Operand& x, const Operand& y) -> const double* {
    if (x.row == nullptr) return combine(out, y, x.bounds.range, {}, {});
    if (y.row == nullptr) return combine(out, x, y.bounds.range, {}, {});
    space_.sum(out, {product(x.row, y.row)});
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
          multiply(a, b.row == nullptr ? Operand{{point(1) / b.bounds.range}} : apply(spare_[0], Op::div, b));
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
  if (result.row != nullptr && result.row == out && op >= Op::mul && doubt_ == Doubt::fork) {
    charge(out, out[row_radius] / (out[row_radius] + out[row_spread] + tiny));
  }
  return value_of(result);
}

}  // namespace nncs
