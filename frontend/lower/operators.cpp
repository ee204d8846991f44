#include "frontend/lower/operators.h"

#include <array>
#include <bit>
#include <cmath>
#include <cstdlib>

#include "frontend/limits.h"

namespace nncs {
namespace {

using syntax::Operator;

std::string spelling_of(Operator op) {
  static constexpr std::array spellings{
      "implies", "or", "and", "<", "<=", ">", ">=", "==", "!=", "+", "-", "*", "/", "^"};
  return quote(spellings.at(static_cast<std::size_t>(op)));
}

NodeId positive_power(GraphBuilder& builder, NodeId base, std::uint64_t exponent) {
  // From the top bit down, so that an even power ends in a `square`.
  NodeId result = base;
  for (auto bit = std::bit_floor(exponent) >> 1U; bit != 0; bit >>= 1U) {
    result = builder.apply(Op::square, result);
    if ((exponent & bit) != 0) result = builder.apply(Op::mul, result, base);
  }
  return result;
}

/// `base^(halves/2)`
NodeId half_power(GraphBuilder& builder, NodeId base, std::int64_t halves) {
  if (halves == 0) return builder.despite(base, 1);
  if (halves < 0) {
    // The power of a constant may overflow where that of its reciprocal only vanishes.
    const NodeId one = builder.whole(1);
    return builder.constant_of(base) ? half_power(builder, builder.apply(Op::div, one, base), -halves)
                                     : builder.apply(Op::div, one, half_power(builder, base, -halves));
  }
  const auto wholes = static_cast<std::uint64_t>(halves / 2);
  if (halves % 2 == 0) return positive_power(builder, base, wholes);
  const NodeId root = builder.apply(Op::sqrt, base);
  return wholes == 0 ? root : builder.apply(Op::mul, positive_power(builder, base, wholes), root);
}

NodeId raise(GraphBuilder& builder, NodeId base, NodeId exponent) {
  if (builder.constant_of(exponent)) {
    const Number power = builder.number_of(exponent);
    if (std::abs(power.nearest) > limits::exponent) {
      builder.fail(concat("a constant exponent may be at most ", limits::exponent, " in size"));
    }
    if (power.exact.den == 1 || power.exact.den == 2) {
      return half_power(builder, base, 2 * power.exact.num / power.exact.den);
    }
    if (builder.whole_of(base) == 0 && power.bounds.lo > 0) return base;
  }
  if (!builder.unreachable && builder.constant_of(base) && builder.number_of(base).bounds.hi <= 0) {
    builder.fail("the base must be positive unless the exponent is a whole constant",
                 builder.whole_of(base) == -1 ? "for a whole n, (-1)^n is cos(pi*n)" : "");
  }
  return builder.apply(Op::exp, builder.apply(Op::mul, exponent, builder.apply(Op::log, base)));
}

Value matrix_product(GraphBuilder& builder, const Value& a, const Value& b) {
  if (a.columns != b.rows()) {
    builder.fail(concat("cannot multiply ", a.shape(), " by ", b.shape()),
                 "the matrix on the left needs one column for each entry or row on the right");
  }
  const std::size_t width = b.size() / b.rows();
  require_entries(builder, a.rows() * width);
  builder.spend(a.size() * width);
  if (width == 1) {
    if (std::vector<NodeId> entries = builder.matrix_times(a.entries, b.entries); !entries.empty())
      return {std::move(entries), b.columns};
  }
  Value result{{}, b.columns};
  for (std::size_t i = 0; i < a.rows(); ++i) {
    for (std::size_t j = 0; j < width; ++j) {
      NodeId sum = 0;
      for (std::size_t k = 0; k < a.columns; ++k) {
        const NodeId term = builder.apply(Op::mul, a.entries[i * a.columns + k], b.entries[k * width + j]);
        sum = k == 0 ? term : builder.apply(Op::add, sum, term);
      }
      result.entries.push_back(sum);
    }
  }
  return result;
}

Value product(GraphBuilder& builder, const Value& a, const Value& b) {
  if (a.size() == 1 || b.size() == 1) return zip_entries(builder, Op::mul, a, b);
  if (a.columns != 0) return matrix_product(builder, a, b);
  if (!b.is_vector()) {
    builder.fail(concat("cannot multiply ", a.shape(), " by ", b.shape()), "the matrix goes on the left");
  }
  return zip_entries(builder, Op::mul, a, b);
}

/// Stops at the first entry that fails.
Value while_true(GraphBuilder& builder, Op op, const Value& a, const Value& b) {
  const Value each = broadcast(builder, a, b, [&](NodeId x, NodeId y) { return builder.compare(op, x, y); });
  Value all = Value::condition(builder.truth(true));
  for (const NodeId entry : each.entries) all.entries[0] = builder.connect(Op::both, all.entries[0], entry);
  all.compares_vectors = each.size() > 1 && op != Op::equal;
  return all;
}

/// `condition`, which surely reads the first entries of `a` and `b`, made to read all of `operands`.
NodeId reading_all(GraphBuilder& builder, NodeId condition, const Value& a, const Value& b,
                   std::initializer_list<const Value*> operands) {
  const auto bare = [&](NodeId id) { return builder.node(id).op == Op::neg ? builder.node(id).args[0] : id; };
  for (const Value* operand : operands) {
    for (const NodeId entry : operand->entries) {
      if (bare(entry) != bare(a.entries[0]) && bare(entry) != bare(b.entries[0]))
        condition = builder.given(entry, condition);
    }
  }
  return condition;
}

Value every_entry(GraphBuilder& builder, Op op, const Value& a, const Value& b) {
  Value all = while_true(builder, op, a, b);
  all.entries[0] = reading_all(builder, all.entries[0], a, b, {&a, &b});
  return all;
}

}  // namespace

void require_real(const GraphBuilder& builder, const Value& value, std::string_view user) {
  if (value.is_condition) {
    builder.fail(concat(user, " needs numbers, but this gives it a condition"),
                 "a condition is not 0 or 1; choose a value with 'if C then 1 else 0'");
  }
}

void require_entries(GraphBuilder& builder, std::size_t entries) {
  if (entries > limits::entries) builder.fail(concat("this has more than ", limits::entries, " entries"));
  builder.spend(entries);
}

Value broadcast(GraphBuilder& builder, const Value& a, const Value& b,
                const std::function<NodeId(NodeId, NodeId)>& combine) {
  if (a.size() != 1 && b.size() != 1 && !a.has_shape_of(b)) {
    builder.fail(concat("the shapes do not match: ", a.shape(), " and ", b.shape()));
  }
  Value result = b.size() > a.size() || (b.size() == a.size() && b.columns == 0) ? b : a;
  builder.spend(result.size());
  for (std::size_t i = 0; i < result.size(); ++i) {
    result.entries[i] = combine(a.entries[a.size() == 1 ? 0 : i], b.entries[b.size() == 1 ? 0 : i]);
  }
  return result;
}

Value map_entries(GraphBuilder& builder, Op op, Value value) {
  builder.spend(value.size());
  for (NodeId& entry : value.entries) entry = builder.apply(op, entry);
  return value;
}

Value zip_entries(GraphBuilder& builder, Op op, const Value& a, const Value& b) {
  return broadcast(builder, a, b, [&](NodeId x, NodeId y) { return builder.apply(op, x, y); });
}

Value apply_operator(GraphBuilder& builder, Operator op, const Value& a, const Value& b) {
  if (a.is_condition || b.is_condition) require_real(builder, a.is_condition ? a : b, spelling_of(op));
  switch (op) {
    case Operator::less:
      return every_entry(builder, Op::less, a, b);
    case Operator::less_equal:
      return every_entry(builder, Op::less_equal, a, b);
    case Operator::greater:
      return every_entry(builder, Op::less, b, a);
    case Operator::greater_equal:
      return every_entry(builder, Op::less_equal, b, a);
    case Operator::equal:
      return every_entry(builder, Op::equal, a, b);
    case Operator::not_equal:
      return Value::condition(builder.negate(every_entry(builder, Op::equal, a, b).entries[0]));
    case Operator::add:
      return zip_entries(builder, Op::add, a, b);
    case Operator::subtract:
      return zip_entries(builder, Op::sub, a, b);
    case Operator::multiply:
      return product(builder, a, b);
    case Operator::divide:
      return zip_entries(builder, Op::div, a, b);
    case Operator::power:
      return broadcast(builder, a, b, [&](NodeId x, NodeId y) { return raise(builder, x, y); });
    case Operator::implies:
    case Operator::either:
    case Operator::both:
      break;
  }
  throw std::logic_error("a connective is not arithmetic");
}

Value lies_within(GraphBuilder& builder, const Value& value, const Value& lo, const Value& hi) {
  for (const Value* operand : {&value, &lo, &hi}) require_real(builder, *operand, "'in'");
  broadcast(builder, lo, hi, [&](NodeId from, NodeId to) {
    if (!builder.unreachable && builder.order_of(from, to) > 0) {
      builder.fail(concat("the interval is empty: ", decimal_text(builder.number_of(from).nearest),
                          " is above ", decimal_text(builder.number_of(to).nearest)),
                   "the lower end comes first");
    }
    return from;
  });
  const NodeId above = while_true(builder, Op::less_equal, lo, value).entries[0];
  const NodeId below = while_true(builder, Op::less_equal, value, hi).entries[0];
  return Value::condition(
      reading_all(builder, builder.connect(Op::both, above, below), lo, value, {&lo, &value, &hi}));
}

Value stack(GraphBuilder& builder, std::span<const Value> parts, bool as_rows) {
  const std::size_t width = parts.front().size();
  require_entries(builder, parts.size() * width);
  Value result{{}, as_rows || width > 1 ? width : 0};
  for (const Value& part : parts) {
    require_real(builder, part, "a vector");
    if (!part.is_vector()) builder.fail(concat("a row of a matrix cannot be ", part.shape()));
    if (part.size() != width) {
      builder.fail(concat("the rows do not match: ", parts.front().shape(), " and ", part.shape()),
                   width == 1 || part.size() == 1 ? "brackets do not join vectors; write concat(v, x)" : "");
    }
    result.entries.insert(result.entries.end(), part.entries.begin(), part.entries.end());
  }
  return result;
}

Value pick(GraphBuilder& builder, const Value& value, const Value& position) {
  require_real(builder, value, "indexing");
  if (!position.is_number()) builder.fail(concat("an index must be a number, not ", position.shape()));
  const NodeId index = position.entries[0];
  const std::size_t rows = value.rows();
  if (builder.constant_of(index)) {
    const std::int64_t whole = builder.whole_of(index).value_or(-1);
    if (whole >= 0 && static_cast<std::size_t>(whole) < rows)
      return value.row(static_cast<std::size_t>(whole));
    if (builder.unreachable) return value.row(0);
    const std::string text = decimal_text(builder.number_of(index).nearest);
    if (!builder.whole_of(index)) builder.fail(concat("the index ", text, " is not a whole number"));
    builder.fail(concat("the index ", text, " is out of range for ", value.shape()),
                 concat("indices run from 0 to ", rows - 1));
  }
  if ((builder.traits(index) & trait::spread) != 0) {
    builder.fail("an index must be a whole number, but this one ranges over an interval",
                 "an index may depend on the state through 'floor', 'round', 'argmax', 'argmin' or an input");
  }
  Value result = value.row(0);
  for (std::size_t j = 0; j < result.size(); ++j) {
    std::vector<NodeId> column(rows);
    for (std::size_t i = 0; i < rows; ++i) column[i] = value.entries[i * result.size() + j];
    result.entries[j] = builder.lookup(index, std::move(column));
  }
  return result;
}

Value choose(GraphBuilder& builder, NodeId condition, const Value& yes, const Value& no) {
  if (yes.is_condition != no.is_condition)
    builder.fail(concat("the shapes do not match: ", yes.shape(), " and ", no.shape()));
  if (no.is_condition) {
    const NodeId taken = builder.connect(Op::both, condition, yes.entries[0]);
    const NodeId passed = builder.connect(Op::both, builder.negate(condition), no.entries[0]);
    return Value::condition(builder.connect(Op::either, taken, passed));
  }
  return broadcast(builder, no, yes, [&](NodeId otherwise, NodeId taken) {
    return builder.select(condition, taken, otherwise);
  });
}

}  // namespace nncs
