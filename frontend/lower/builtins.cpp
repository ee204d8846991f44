#include "frontend/lower/builtins.h"

#include <array>

#include "frontend/lower/operators.h"

namespace nncs {
namespace {

using Arguments = std::span<const Value>;

const std::vector<NodeId>& entries_of_vector(const GraphBuilder& builder, const Value& value) {
  if (!value.is_vector()) builder.fail(concat("this function needs a vector, not ", value.shape()));
  return value.entries;
}

Value each_entry(GraphBuilder& builder, Op op, Arguments arguments) {
  return map_entries(builder, op, arguments[0]);
}

/// Over the entries of one argument, or entry by entry over several.
Value reduction(GraphBuilder& builder, Op op, Arguments arguments) {
  if (arguments.size() > 1) {
    Value result = arguments[0];
    for (const Value& argument : arguments.subspan(1)) result = zip_entries(builder, op, result, argument);
    return result;
  }
  const std::vector<NodeId>& entries = entries_of_vector(builder, arguments[0]);
  builder.spend(entries.size());
  NodeId result = entries[0];
  for (std::size_t i = 1; i < entries.size(); ++i) result = builder.apply(op, result, entries[i]);
  return Value::number(result);
}

Value position_of_extreme(GraphBuilder& builder, Op op, Arguments arguments) {
  const Value scores = op == Op::max ? arguments[0] : map_entries(builder, Op::neg, arguments[0]);
  return Value::number(builder.argmax(entries_of_vector(builder, scores)));
}

template <bool first>
Value drop_entry(GraphBuilder& builder, Op /*op*/, Arguments arguments) {
  const std::vector<NodeId>& entries = entries_of_vector(builder, arguments[0]);
  if (entries.size() == 1) builder.fail("this function needs a vector of two entries or more");
  return {std::vector(entries.begin() + (first ? 1 : 0), entries.end() - (first ? 0 : 1))};
}

Value joined(GraphBuilder& builder, Op /*op*/, Arguments arguments) {
  Value result;
  for (const Value& argument : arguments) {
    const std::vector<NodeId>& entries = entries_of_vector(builder, argument);
    result.entries.insert(result.entries.end(), entries.begin(), entries.end());
  }
  require_entries(builder, result.size());
  return result;
}

/// A function of one number that is written with others.
template <NodeId (*formula)(GraphBuilder&, NodeId)>
Value derived(GraphBuilder& builder, Op /*op*/, Arguments arguments) {
  return broadcast(builder, arguments[0], arguments[0],
                   [&](NodeId a, NodeId) { return formula(builder, a); });
}

NodeId rounded_down(GraphBuilder& b, NodeId a) { return b.floor(a); }
NodeId rounded_up(GraphBuilder& b, NodeId a) { return b.apply(Op::neg, b.floor(b.apply(Op::neg, a))); }
NodeId rounded(GraphBuilder& b, NodeId a) { return b.floor(b.apply(Op::add, a, b.decimal("0.5"))); }
NodeId rate_of(GraphBuilder& b, NodeId a) { return b.rate(a); }

NodeId sign_of(GraphBuilder& b, NodeId a) {
  const NodeId zero = b.whole(0);
  return b.select(b.compare(Op::less, zero, a), b.whole(1),
                  b.select(b.compare(Op::less, a, zero), b.whole(-1), zero));
}

template <Op op>
NodeId hyperbolic(GraphBuilder& b, NodeId a) {
  return b.apply(Op::div, b.apply(op, b.apply(Op::exp, a), b.apply(Op::exp, b.apply(Op::neg, a))),
                 b.whole(2));
}

Value remainder_of(GraphBuilder& builder, Op /*op*/, Arguments arguments) {
  return broadcast(builder, arguments[0], arguments[1], [&](NodeId a, NodeId b) {
    return builder.apply(Op::sub, a, builder.apply(Op::mul, b, builder.floor(builder.apply(Op::div, a, b))));
  });
}

Value angle_of(GraphBuilder& builder, Op /*op*/, Arguments arguments) {
  return broadcast(builder, arguments[0], arguments[1],
                   [&](NodeId y, NodeId x) { return builder.atan2(y, x); });
}

Value circle_constant(GraphBuilder& builder, Op /*op*/, Arguments /*arguments*/) {
  return Value::number(builder.constant(builder.pool().pi()));
}

Value clock_reading(GraphBuilder& builder, Op op, Arguments /*arguments*/) {
  return Value::number(builder.leaf(op, 0, op == Op::time ? trait::time : trait::step));
}

template <bool holds>
Value truth_value(GraphBuilder& builder, Op /*op*/, Arguments /*arguments*/) {
  return Value::condition(builder.truth(holds));
}

}  // namespace

std::span<const Builtin> builtins() {
  static constexpr auto table = std::to_array<Builtin>({
      {"sin", 1, Op::sin, each_entry},
      {"cos", 1, Op::cos, each_entry},
      {"tan", 1, Op::tan, each_entry},
      {"asin", 1, Op::asin, each_entry},
      {"acos", 1, Op::acos, each_entry},
      {"atan", 1, Op::atan, each_entry},
      {"exp", 1, Op::exp, each_entry},
      {"log", 1, Op::log, each_entry},
      {"sqrt", 1, Op::sqrt, each_entry},
      {"tanh", 1, Op::tanh, each_entry},
      {"sigmoid", 1, Op::sigmoid, each_entry},
      {"erf", 1, Op::erf, each_entry},
      {"relu", 1, Op::relu, each_entry},
      {"abs", 1, Op::abs, each_entry},
      {"sinh", 1, Op::exp, derived<hyperbolic<Op::sub>>},
      {"cosh", 1, Op::exp, derived<hyperbolic<Op::add>>},
      {"floor", 1, Op::floor, derived<rounded_down>},
      {"ceil", 1, Op::floor, derived<rounded_up>},
      {"round", 1, Op::floor, derived<rounded>},
      {"sign", 1, Op::floor, derived<sign_of>},
      {"mod", 2, {}, remainder_of},
      {"atan2", 2, Op::atan2, angle_of},
      {"der", 1, Op::rate, derived<rate_of>},
      {"concat", Builtin::any_count, {}, joined},
      {"min", Builtin::any_count, Op::min, reduction},
      {"max", Builtin::any_count, Op::max, reduction},
      {"sum", 1, Op::add, reduction},
      {"argmax", 1, Op::max, position_of_extreme},
      {"argmin", 1, Op::min, position_of_extreme},
      {"drop_first", 1, {}, drop_entry<true>},
      {"drop_last", 1, {}, drop_entry<false>},
      {"pi", 0, {}, circle_constant},
      {"π", 0, {}, circle_constant},
      {"t", 0, Op::time, clock_reading},
      {"step", 0, Op::step, clock_reading},
      {"true", 0, {}, truth_value<true>},
      {"false", 0, {}, truth_value<false>},
  });
  return table;
}

}  // namespace nncs
