#include "frontend/network/onnx/call.h"

#include <algorithm>

#include "frontend/network/onnx/element_arithmetic.h"

namespace nncs::onnx {
namespace {

Scalar over_the_reals(Circuit& circuit, Op op, const ElementType& type, Scalar a, Scalar b) {
  switch (op) {
    case Op::add:
      return circuit.add(a, b);
    case Op::sub:
      return circuit.sub(a, b);
    case Op::mul:
      return circuit.mul(a, b);
    case Op::div:
      return circuit.div(a, b);
    case Op::min:
      return circuit.min(as_bound(type, 1, a, b), as_bound(type, 1, b, a));
    default:
      return circuit.max(as_bound(type, -1, a, b), as_bound(type, -1, b, a));
  }
}

}  // namespace

const Tensor& Call::input(std::size_t i) const {
  if (!has_input(i)) throw InputError("input " + std::to_string(i + 1) + " is missing");
  return *inputs[i];
}

Shape Call::whole_input(std::size_t i) const {
  circuit.spend(input(i).entries.size());
  Shape values;
  for (const Scalar& entry : rounded_input(i).entries) {
    const double value = entry.constant.mid;
    if (entry.constant.radius > 0 && !input(i).type.integer())
      refuse_as_open("input " + std::to_string(i + 1));
    if (!entry.is_constant() || value != std::floor(value)) {
      throw InputError("input " + std::to_string(i + 1) +
                       " should be whole numbers that do not depend on the network's input");
    }
    values.push_back(static_cast<std::int64_t>(std::clamp(value, -0x1p62, 0x1p62)));
  }
  return values;
}

Scalar Call::constant_input(std::size_t i) const {
  const std::vector<Scalar>& entries = input(i).entries;
  if (entries.size() != 1 || !entries[0].is_constant()) {
    throw InputError("input " + std::to_string(i + 1) + " should be one constant");
  }
  return entries[0];
}

Scalar Call::combine(Op op, const ElementType& type, Scalar a, Scalar b) const {
  if (!type.integer() && !rounds) {
    if (op == Op::add || op == Op::sub) return circuit.rounded_sum(a, b, op);
    if (op == Op::mul) return circuit.rounded(circuit.mul(a, b));
    if (op == Op::div) return circuit.rounded_quotient(a, b);
  }
  if (!type.integer())
    return rounds ? combine_floats(op, type, a, b) : over_the_reals(circuit, op, type, a, b);
  if (op == Op::div) return divide_wholes(type, a, b);
  const Scalar unwrapped = over_the_reals(circuit, op, type, a, b);
  const Scalar wrapped = combine_wholes(op, type, a, b);
  return unwrapped.constant == wrapped.constant || circuit.corrections.apply() ? wrapped : unwrapped;
}

Scalar Call::total(std::span<const Scalar> terms) const {
  return circuit.dot(terms, std::vector(terms.size(), exactly(1)));
}

Scalar Call::fold(Op op, const ElementType& type, std::span<const Scalar> values) const {
  if (circuit.float32 && !type.integer() && !rounds && values.size() > 2) {
    if (op == Op::add) return total(values);
    if (op == Op::mul)
      throw InputError("in float32, a product in any order may overflow or underflow on its way");
  }
  std::vector<Scalar> level(values.begin(), values.end());
  for (std::size_t gap = 1; gap < level.size(); gap *= 2) {
    for (std::size_t i = 0; i + gap < level.size(); i += 2 * gap)
      level[i] = combine(op, type, level[i], level[i + gap]);
  }
  return level[0];
}

std::int64_t Call::whole(std::string_view name, std::int64_t fallback) {
  return take<std::int64_t>(name).value_or(fallback);
}

Scalar Call::real(std::string_view name, float fallback) {
  return circuit.stored(exactly(take<double>(name).value_or(fallback)));
}

std::optional<Shape> Call::list(std::string_view name, std::int64_t moved, std::size_t i) {
  if (has_input(i)) return whole_input(i);
  return opset < moved ? take<Shape>(name) : std::nullopt;
}

void Call::ignore(std::string_view name) {
  if (const auto found = attributes.find(name); found != attributes.end()) attributes.erase(found);
}

}  // namespace nncs::onnx
