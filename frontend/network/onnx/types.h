#pragma once

#include <cstddef>
#include <cstdint>

#include "frontend/network/circuit/circuit.h"

namespace nncs::onnx {

enum class Encoding : std::uint8_t { float16, bfloat16, float32, float64, signed_int, unsigned_int, boolean };

/// One of `TensorProto.DataType`.
struct ElementType {
  std::int64_t code = 0;
  Encoding encoding = Encoding::float32;
  std::size_t bytes = 0;

  [[nodiscard]] bool integer() const { return encoding >= Encoding::signed_int; }
  /// Whether a whole number is in the range of this integer type.
  [[nodiscard]] bool holds(double value) const;
  /// The number that the lowest `bytes` bytes of `bits` stand for.
  [[nodiscard]] Scalar decode(std::uint64_t bits) const;
};

/// Null for strings, complex numbers and types of less than a byte or of 8-bit floats.
const ElementType* find_element_type(std::int64_t code);

/// Exact up to 2^53 in size, and enclosed beyond.
Scalar whole_scalar(std::int64_t value);

}  // namespace nncs::onnx
