#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "frontend/network/onnx/call.h"

namespace nncs::onnx {

/// What is known of an operator's result on constants of an element type.
enum class Accuracy : std::uint8_t {
  open,   ///< Nothing, as the order of its steps is free.
  close,  ///< It is the real result, or near it if that is no number of the type.
  typed,  ///< `evaluate` gives it: it rounds nothing, or computes in the type wherever it has to.
};

/// An operator of the default domain, for every opset.
struct Operator {
  std::string_view name;
  std::size_t most_inputs = 1;
  std::vector<Tensor> (*evaluate)(Call&) = nullptr;
  Accuracy accuracy = Accuracy::open;
};

inline constexpr std::size_t any_number = SIZE_MAX;

/// Adapts an operator with one result.
template <Tensor (*evaluate)(Call&)>
std::vector<Tensor> single(Call& call) {
  std::vector<Tensor> results;
  results.push_back(evaluate(call));
  return results;
}

/// log(1 + exp(x)), step by step.
Scalar softplus_of(Circuit& c, Scalar x);

std::span<const Operator> activation_operators();
std::span<const Operator> arithmetic_operators();
std::span<const Operator> layer_operators();
std::span<const Operator> logic_operators();
std::span<const Operator> normalising_operators();
std::span<const Operator> recurrent_operators();
std::span<const Operator> window_operators();
std::span<const Operator> shape_operators();

inline auto operator_tables() {
  return std::array{layer_operators(), activation_operators(),  arithmetic_operators(), shape_operators(),
                    logic_operators(), normalising_operators(), recurrent_operators(),  window_operators()};
}

}  // namespace nncs::onnx
