#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "frontend/network/circuit/circuit.h"

namespace nncs::onnx {

enum class Encoding : std::uint8_t { float16, bfloat16, float32, float64, signed_int, unsigned_int, boolean };

/// One of `TensorProto.DataType`.
struct ElementType {
  std::int64_t code = 0;
  Encoding encoding = Encoding::float32;
  std::size_t bytes = 0;

  [[nodiscard]] bool integer() const { return encoding >= Encoding::signed_int; }
  /// "float32", "int64", "bool", ...
  [[nodiscard]] std::string name() const;
  /// Whether a whole number is in the range of this integer type.
  [[nodiscard]] bool holds(long double value) const;
  /// The significant bits of this floating-point type.
  [[nodiscard]] int digits() const;
  /// Its least positive normal number, and its greatest finite one.
  [[nodiscard]] Interval normal_range() const;
  /// Its number nearest to `value`, or else the next one towards zero.
  [[nodiscard]] double rounded(long double value, bool nearest = true) const;
  /// The number that the lowest `bytes` bytes of `bits` stand for.
  [[nodiscard]] Scalar decode(std::uint64_t bits) const;
};

/// Null for strings, complex numbers and types of less than a byte or of 8-bit floats.
const ElementType* find_element_type(std::int64_t code);

inline constexpr ElementType float32_type{1, Encoding::float32, 4};
inline constexpr ElementType int64_type{7, Encoding::signed_int, 8};
inline constexpr ElementType boolean_type{9, Encoding::boolean, 1};

/// As a ball it is exact up to 2^53 in size, and enclosed beyond. `whole_value` gives it back exactly.
Scalar whole_scalar(long double value);
/// `x` is a constant of an integer type.
inline long double whole_value(Scalar x) { return static_cast<long double>(x.constant.mid) + x.residue; }

}  // namespace nncs::onnx
