// Operators on Booleans, which may be inputs of the network. A Boolean signal is 0 or 1.

#include <array>

#include "frontend/network/onnx/element_arithmetic.h"
#include "frontend/network/onnx/operators.h"

namespace nncs::onnx {
namespace {

Tensor truth_values(const Tensor& x, const Shape& shape, Circuit& circuit) {
  Tensor result = broadcast(x, shape, circuit);
  for (Scalar& entry : result.entries) {
    if (entry.is_constant() || x.type.encoding != Encoding::boolean)
      entry = exactly(are_equal(x.type, entry, {}) ? 0 : 1);
  }
  result.type = boolean_type;
  return result;
}

Tensor where(Call& call) {
  Circuit& circuit = call.circuit;
  const Shape shape =
      broadcast_shape(call.input(0).shape, broadcast_shape(call.input(1).shape, call.input(2).shape));
  const Tensor condition = truth_values(call.rounded_input(0), shape, circuit);
  Tensor result = broadcast(call.input(1), shape, circuit);
  const Tensor otherwise = broadcast(call.input(2), shape, circuit);
  result.type = common_type(std::span(call.inputs).subspan(1));
  for (std::size_t i = 0; i < result.entries.size(); ++i) {
    const Scalar holds = condition.entries[i];
    Scalar& entry = result.entries[i];
    if (holds.is(0)) entry = otherwise.entries[i];
    if (holds.is_constant()) continue;
    if (result.type.integer()) throw InputError("a choice between integers is supported on constants only");
    const Scalar chosen = call.rounds ? Scalar{} : circuit.mul(holds, entry);
    entry = call.rounds
                ? any_float
                : circuit.add(chosen, circuit.mul(circuit.sub(exactly(1), holds), otherwise.entries[i]));
  }
  return result;
}

Tensor logical_not(Call& call) {
  Tensor result = truth_values(call.input(0), call.input(0).shape, call.circuit);
  for (Scalar& entry : result.entries) entry = call.circuit.sub(exactly(1), entry);
  return result;
}

/// `min` for And, and `max` for Or.
template <Op op>
Tensor connective(Call& call) {
  const Shape shape = broadcast_shape(call.input(0).shape, call.input(1).shape);
  Tensor result = truth_values(call.input(0), shape, call.circuit);
  const Tensor other = truth_values(call.input(1), shape, call.circuit);
  for (std::size_t i = 0; i < result.entries.size(); ++i) {
    Scalar& entry = result.entries[i];
    entry =
        op == Op::min ? call.circuit.min(entry, other.entries[i]) : call.circuit.max(entry, other.entries[i]);
  }
  return result;
}

constexpr auto logic_table = std::to_array<Operator>({
    {"And", 2, single<connective<Op::min>>, Accuracy::typed},
    {"Not", 1, single<logical_not>, Accuracy::typed},
    {"Or", 2, single<connective<Op::max>>, Accuracy::typed},
    {"Where", 3, single<where>, Accuracy::typed},
});

}  // namespace

std::span<const Operator> logic_operators() { return logic_table; }

}  // namespace nncs::onnx
