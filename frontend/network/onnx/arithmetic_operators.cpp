// Operators that combine tensors entry by entry, or along axes.

#include <array>

#include "frontend/network/onnx/operators.h"

namespace nncs::onnx {
namespace {

using Combine = Scalar (*)(Circuit&, Scalar, Scalar);

template <Scalar (Circuit::*member)(Scalar, Scalar)>
Scalar by_member(Circuit& circuit, Scalar a, Scalar b) {
  return (circuit.*member)(a, b);
}

double exact_value(Scalar x) {
  if (!x.is_constant() || x.constant.radius > 0)
    throw InputError("this is supported on exact constants only");
  return x.constant.mid;
}

Scalar whole_quotient(Circuit& /*circuit*/, Scalar a, Scalar b) {
  const double dividend = exact_value(a);
  const double divisor = exact_value(b);
  if (divisor == 0 || !(std::abs(dividend) <= 0x1p53))
    throw InputError("an integer division has no exact value");
  return exactly((dividend - std::fmod(dividend, divisor)) / divisor);
}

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
  Scalar product = n == 0 ? exactly(1) : base;
  for (int k = 1; k < static_cast<int>(std::abs(n)); ++k) product = circuit.mul(product, base);
  return n < 0 ? circuit.div(exactly(1), product) : product;
}

Scalar equality(Circuit& /*circuit*/, Scalar a, Scalar b) {
  return exactly(exact_value(a) == exact_value(b) ? 1 : 0);
}

Tensor combine_entries(const Tensor& a, const Tensor& b, Combine combine, Circuit& circuit) {
  const Shape shape = broadcast_shape(a.shape, b.shape);
  Tensor result = broadcast(a, shape, circuit);
  const Tensor right = broadcast(b, shape, circuit);
  for (std::size_t i = 0; i < result.entries.size(); ++i) {
    result.entries[i] = combine(circuit, result.entries[i], right.entries[i]);
  }
  return result;
}

template <Combine combine>
Tensor binary(Call& call) {
  const Tensor& a = call.input(0);
  Tensor b = call.input(1);
  if (call.opset < 7) {
    // The second operand matches the first from `axis` on, or at the back as in later opsets.
    call.ignore("broadcast");
    if (const auto axis = call.take<std::int64_t>("axis"); axis && b.entries.size() != 1) {
      const std::int64_t rank = a.rank() - resolve_axis(*axis, a.rank());
      if (rank < b.rank())
        throw InputError(show(b.shape) + " does not fit " + show(a.shape) + " at that axis");
      b.shape.resize(rank, 1);
    }
  }
  return combine_entries(a, b, combine, call.circuit);
}

Tensor divide(Call& call) {
  return call.input(0).integer ? binary<whole_quotient>(call) : binary<by_member<&Circuit::div>>(call);
}

Tensor raise_to_power(Call& call) {
  Tensor result = binary<power>(call);
  for (const Scalar& entry : result.entries) {
    if (result.integer && exact_value(entry) != std::floor(exact_value(entry))) {
      throw InputError("a power of integers is no integer");
    }
  }
  return result;
}

Tensor equal(Call& call) {
  Tensor result = binary<equality>(call);
  result.integer = true;
  return result;
}

Tensor where(Call& call) {
  const Shape shape =
      broadcast_shape(call.input(0).shape, broadcast_shape(call.input(1).shape, call.input(2).shape));
  const Tensor condition = broadcast(call.input(0), shape, call.circuit);
  Tensor result = broadcast(call.input(1), shape, call.circuit);
  const Tensor otherwise = broadcast(call.input(2), shape, call.circuit);
  for (std::size_t i = 0; i < result.entries.size(); ++i) {
    if (exact_value(condition.entries[i]) == 0) result.entries[i] = otherwise.entries[i];
  }
  return result;
}

template <Combine combine>
Tensor variadic(Call& call) {
  Tensor result = reshaped(call.input(0), call.input(0).shape, call.circuit);
  for (std::size_t i = 1; i < call.inputs.size(); ++i)
    result = combine_entries(result, call.input(i), combine, call.circuit);
  return result;
}

Tensor divided_by_count(Tensor sum, std::size_t count, Circuit& circuit) {
  const Combine quotient = sum.integer ? whole_quotient : by_member<&Circuit::div>;
  for (Scalar& entry : sum.entries) entry = quotient(circuit, entry, exactly(static_cast<double>(count)));
  return sum;
}

Tensor mean(Call& call) {
  return divided_by_count(variadic<by_member<&Circuit::add>>(call), call.inputs.size(), call.circuit);
}

/// Pairwise, which keeps a sum of n signals at n log n terms and a product at log n layers.
Scalar fold_pairwise(std::span<const Scalar> values, Combine combine, Circuit& circuit) {
  std::vector<Scalar> level(values.begin(), values.end());
  for (std::size_t gap = 1; gap < level.size(); gap *= 2) {
    for (std::size_t i = 0; i + gap < level.size(); i += 2 * gap)
      level[i] = combine(circuit, level[i], level[i + gap]);
  }
  return level[0];
}

/// `axes` became an input in opset `moved`.
template <Combine combine, int moved>
Tensor reduce(Call& call) {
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
  Tensor result = make_tensor(shape, call.circuit);
  result.integer = x.integer;
  const std::size_t group = x.entries.size() / result.entries.size();
  for (std::size_t i = 0; i < result.entries.size(); ++i) {
    result.entries[i] =
        fold_pairwise(std::span(grouped.entries).subspan(i * group, group), combine, call.circuit);
  }
  return result;
}

Tensor reduce_mean(Call& call) {
  Tensor sum = reduce<by_member<&Circuit::add>, 18>(call);
  const std::size_t count = call.input(0).entries.size() / sum.entries.size();
  return divided_by_count(std::move(sum), count, call.circuit);
}

constexpr auto arithmetic_table = std::to_array<Operator>({
    {"Add", 2, single<binary<by_member<&Circuit::add>>>},
    {"Div", 2, single<divide>},
    {"Equal", 2, single<equal>},
    {"Max", any_number, single<variadic<by_member<&Circuit::max>>>},
    {"Mean", any_number, single<mean>},
    {"Min", any_number, single<variadic<by_member<&Circuit::min>>>},
    {"Mul", 2, single<binary<by_member<&Circuit::mul>>>},
    {"Pow", 2, single<raise_to_power>},
    {"ReduceMean", 2, single<reduce_mean>},
    {"ReduceProd", 2, single<reduce<by_member<&Circuit::mul>, 18>>},
    {"ReduceSum", 2, single<reduce<by_member<&Circuit::add>, 13>>},
    {"Sub", 2, single<binary<by_member<&Circuit::sub>>>},
    {"Sum", any_number, single<variadic<by_member<&Circuit::add>>>},
    {"Where", 3, single<where>},
});

}  // namespace

std::span<const Operator> arithmetic_operators() { return arithmetic_table; }

}  // namespace nncs::onnx
