#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "frontend/network/onnx/call.h"

namespace nncs::onnx {

/// An operator of the default domain, for every opset.
struct Operator {
  std::string_view name;
  std::size_t most_inputs = 1;
  std::vector<Tensor> (*evaluate)(Call&) = nullptr;
};

inline constexpr std::size_t any_number = SIZE_MAX;

/// Adapts an operator with one result.
template <Tensor (*evaluate)(Call&)>
std::vector<Tensor> single(Call& call) {
  std::vector<Tensor> results;
  results.push_back(evaluate(call));
  return results;
}

std::span<const Operator> activation_operators();
std::span<const Operator> arithmetic_operators();
std::span<const Operator> layer_operators();
std::span<const Operator> shape_operators();

}  // namespace nncs::onnx
