#include "frontend/network/onnx/call.h"

#include <algorithm>

namespace nncs::onnx {

const Tensor& Call::input(std::size_t i) const {
  if (!has_input(i)) throw InputError("input " + std::to_string(i + 1) + " is missing");
  return *inputs[i];
}

Shape Call::whole_input(std::size_t i) const {
  circuit.spend(input(i).entries.size());
  Shape values;
  for (const Scalar& entry : input(i).entries) {
    const double value = entry.constant.mid;
    if (!entry.is_constant() || value != std::floor(value) ||
        (entry.constant.radius > 0 && std::abs(value) < 0x1p53)) {
      throw InputError("input " + std::to_string(i + 1) +
                       " should be whole numbers that do not depend on the network's input");
    }
    values.push_back(static_cast<std::int64_t>(std::clamp(value, -0x1p62, 0x1p62)));
  }
  return values;
}

Ball Call::constant_input(std::size_t i) const {
  const std::vector<Scalar>& entries = input(i).entries;
  if (entries.size() != 1 || !entries[0].is_constant()) {
    throw InputError("input " + std::to_string(i + 1) + " should be one constant");
  }
  return entries[0].constant;
}

std::int64_t Call::whole(std::string_view name, std::int64_t fallback) {
  return take<std::int64_t>(name).value_or(fallback);
}

Scalar Call::real(std::string_view name, float fallback) {
  return exactly(take<double>(name).value_or(fallback));
}

std::optional<Shape> Call::list(std::string_view name, std::int64_t moved, std::size_t i) {
  if (has_input(i)) return whole_input(i);
  return opset < moved ? take<Shape>(name) : std::nullopt;
}

void Call::ignore(std::string_view name) {
  if (const auto found = attributes.find(name); found != attributes.end()) attributes.erase(found);
}

}  // namespace nncs::onnx
