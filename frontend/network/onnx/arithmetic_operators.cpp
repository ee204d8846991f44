// Operators that combine tensors entry by entry, or along axes.

#include <array>

#include <algorithm>

#include "frontend/network/onnx/element_arithmetic.h"
#include "frontend/network/onnx/operators.h"

namespace nncs::onnx {
namespace {

Scalar power(Circuit& circuit, Scalar base, Scalar exponent) {
  constexpr int highest = 16;
  const double n = exponent.constant.mid;
  const bool known = exponent.is_constant() && exponent.constant.radius == 0;
  if (known && std::abs(n) == 0.5) {
    const Scalar root = circuit.apply(Op::sqrt, base);
    return n > 0 ? root : circuit.div(exactly(1), root);
  }
  if (!known || n != std::floor(n) || std::abs(n) > highest) {
    throw InputError("the exponent should be 0.5, -0.5, or a whole constant from -16 to 16");
  }
  // Like 0*x, x^0 is undefined where x is.
  if (n == 0) return base.is_constant() ? exactly(1) : circuit.add(circuit.mul(base, {}), exactly(1));
  Scalar product = base;
  for (int k = 1; k < static_cast<int>(std::abs(n)); ++k) product = circuit.mul(product, base);
  return n < 0 ? circuit.div(exactly(1), product) : product;
}

/// `combine` takes two entries; the result has the type of `a`.
template <class Combine>
Tensor combine_entries(const Tensor& a, const Tensor& b, Circuit& circuit, const Combine& combine) {
  const Shape shape = broadcast_shape(a.shape, b.shape);
  Tensor result = broadcast(a, shape, circuit);
  const Tensor right = broadcast(b, shape, circuit);
  for (std::size_t i = 0; i < result.entries.size(); ++i)
    result.entries[i] = combine(result.entries[i], right.entries[i]);
  return result;
}

Tensor apply_to_entries(Call& call, Op op, const Tensor& a, const Tensor& b) {
  const ElementType type = common_type(std::array{&a, &b});
  Tensor result =
      combine_entries(a, b, call.circuit, [&](Scalar x, Scalar y) { return call.combine(op, type, x, y); });
  result.type = type;
  return result;
}

/// Before opset 7, the second operand matches the first from `axis` on, or at the back as in later opsets.
Tensor aligned(Call& call, const Tensor& a, Tensor b) {
  if (call.opset >= 7) return b;
  call.ignore("broadcast");
  if (const auto axis = call.take<std::int64_t>("axis"); axis && b.entries.size() != 1) {
    const std::int64_t rank = a.rank() - resolve_axis(*axis, a.rank());
    if (rank < b.rank()) throw InputError(show(b.shape) + " does not fit " + show(a.shape) + " at that axis");
    b.shape.resize(rank, 1);
  }
  return b;
}

template <Op op>
Tensor binary(Call& call) {
  return apply_to_entries(call, op, call.input(0), aligned(call, call.input(0), call.input(1)));
}

Tensor raise_to_power(Call& call) {
  const Tensor& base = call.input(0);
  const Tensor& exponent = base.type.integer() ? call.rounded_input(1) : call.input(1);
  return combine_entries(base, aligned(call, base, exponent), call.circuit,
                         [&](Scalar x, Scalar n) { return power(call.circuit, x, n); });
}

Tensor equal(Call& call) {
  const Tensor& a = call.rounded_input(0);
  const ElementType type = common_type(call.inputs);
  Tensor result = combine_entries(a, aligned(call, a, call.rounded_input(1)), call.circuit,
                                  [&](Scalar x, Scalar y) { return exactly(are_equal(type, x, y) ? 1 : 0); });
  result.type = boolean_type;
  return result;
}

template <Op op>
Tensor variadic(Call& call) {
  Tensor result = reshaped(call.input(0), call.input(0).shape, call.circuit);
  for (std::size_t i = 1; i < call.inputs.size(); ++i)
    result = apply_to_entries(call, op, result, call.input(i));
  if (op != Op::add || !(call.rounds || (call.circuit.float32 && !result.type.integer()))) return result;
  std::vector<std::vector<Scalar>> terms(result.entries.size());
  for (const Tensor* input : call.inputs) {
    const Tensor spread = broadcast(*input, result.shape, call.circuit);
    for (std::size_t i = 0; i < terms.size(); ++i) terms[i].push_back(spread.entries[i]);
  }
  for (std::size_t i = 0; i < terms.size(); ++i)
    result.entries[i] = call.rounds ? fold_floats(op, result.type, terms[i]) : call.total(terms[i]);
  return result;
}

Tensor divided_by_count(Call& call, Tensor sum, std::size_t count) {
  for (Scalar& entry : sum.entries) {
    entry = call.rounds ? share_of_sum(sum.type, entry, count)
                        : call.combine(Op::div, sum.type, entry, exactly(static_cast<double>(count)));
  }
  return sum;
}

Tensor mean(Call& call) { return divided_by_count(call, variadic<Op::add>(call), call.inputs.size()); }

/// `axes` became an input in opset `moved`. `fold` makes one entry of a group.
template <class Fold>
Tensor reduce_groups(Call& call, int moved, const Fold& fold) {
  const Tensor& x = call.input(0);
  if (x.entries.empty()) throw InputError("the input is empty");
  const Shape axes = call.list("axes", moved, 1).value_or(Shape{});
  const bool keep = call.whole("keepdims", 1) != 0;
  const bool all = call.whole("noop_with_empty_axes", 0) == 0 && axes.empty();
  const std::vector<bool> reduced = all ? std::vector<bool>(x.shape.size(), true) : axis_mask(axes, x.rank());
  Shape shape;
  Shape order;
  Shape last;
  for (std::int64_t axis = 0; axis < x.rank(); ++axis) {
    (reduced[axis] ? last : order).push_back(axis);
    if (keep || !reduced[axis]) shape.push_back(reduced[axis] ? 1 : x.shape[axis]);
  }
  order.insert(order.end(), last.begin(), last.end());
  const Tensor grouped = transposed(x, order, call.circuit);
  Tensor result = make_tensor(shape, x.type, call.circuit);
  const std::size_t group = x.entries.size() / result.entries.size();
  for (std::size_t i = 0; i < result.entries.size(); ++i)
    result.entries[i] = fold(std::span(grouped.entries).subspan(i * group, group));
  return result;
}

template <Op op, int moved>
Tensor reduce(Call& call) {
  const ElementType& type = call.input(0).type;
  return reduce_groups(call, moved, [&](std::span<const Scalar> group) {
    return call.rounds && (op == Op::add || op == Op::mul) ? fold_floats(op, type, group)
                                                           : call.fold(op, type, group);
  });
}

Tensor reduce_mean(Call& call) {
  const ElementType& type = call.input(0).type;
  if (type.integer()) {
    return reduce_groups(call, 18,
                         [&](std::span<const Scalar> group) { return mean_of_wholes(type, group); });
  }
  Tensor sum = reduce<Op::add, 18>(call);
  const std::size_t count = call.input(0).entries.size() / sum.entries.size();
  return divided_by_count(call, std::move(sum), count);
}

enum class Norm : std::uint8_t { one, two, squared };

template <Norm norm>
Tensor reduce_to_norm(Call& call) {
  Circuit& circuit = call.circuit;
  if (call.whole("noop_with_empty_axes", 0) != 0 && (!call.has_input(1) || call.input(1).entries.empty()))
    throw InputError("runtimes differ on what it does with no axes");
  return reduce_groups(call, 18, [&](std::span<const Scalar> group) {
    std::vector<Scalar> sizes(group.begin(), group.end());
    if (norm == Norm::one)
      std::ranges::transform(group, sizes.begin(), [&](Scalar x) { return circuit.abs(x); });
    const Scalar sum = norm == Norm::one ? call.total(sizes) : circuit.dot(group, group);
    return norm == Norm::two ? circuit.rounded(circuit.apply(Op::sqrt, sum)) : sum;
  });
}

constexpr auto arithmetic_table = std::to_array<Operator>({
    {"Add", 2, single<binary<Op::add>>, Accuracy::typed},
    {"Div", 2, single<binary<Op::div>>, Accuracy::typed},
    {"Equal", 2, single<equal>, Accuracy::typed},
    {"Max", any_number, single<variadic<Op::max>>, Accuracy::typed},
    {"Mean", any_number, single<mean>, Accuracy::typed},
    {"Min", any_number, single<variadic<Op::min>>, Accuracy::typed},
    {"Mul", 2, single<binary<Op::mul>>, Accuracy::typed},
    {"Pow", 2, single<raise_to_power>, Accuracy::close},
    {"ReduceL1", 2, single<reduce_to_norm<Norm::one>>},
    {"ReduceL2", 2, single<reduce_to_norm<Norm::two>>},
    {"ReduceMax", 2, single<reduce<Op::max, 18>>, Accuracy::typed},
    {"ReduceMean", 2, single<reduce_mean>, Accuracy::typed},
    {"ReduceMin", 2, single<reduce<Op::min, 18>>, Accuracy::typed},
    {"ReduceProd", 2, single<reduce<Op::mul, 18>>, Accuracy::typed},
    {"ReduceSum", 2, single<reduce<Op::add, 13>>, Accuracy::typed},
    {"ReduceSumSquare", 2, single<reduce_to_norm<Norm::squared>>},
    {"Sub", 2, single<binary<Op::sub>>, Accuracy::typed},
    {"Sum", any_number, single<variadic<Op::add>>, Accuracy::typed},

});

}  // namespace

std::span<const Operator> arithmetic_operators() { return arithmetic_table; }

}  // namespace nncs::onnx
