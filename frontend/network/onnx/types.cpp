#include "frontend/network/onnx/types.h"

#include <algorithm>
#include <array>
#include <bit>
#include <limits>

namespace nncs::onnx {
namespace {

constexpr auto element_types = std::to_array<ElementType>({
    {1, Encoding::float32, 4},
    {2, Encoding::unsigned_int, 1},
    {3, Encoding::signed_int, 1},
    {4, Encoding::unsigned_int, 2},
    {5, Encoding::signed_int, 2},
    {6, Encoding::signed_int, 4},
    {7, Encoding::signed_int, 8},
    {9, Encoding::boolean, 1},
    {10, Encoding::float16, 2},
    {11, Encoding::float64, 8},
    {12, Encoding::unsigned_int, 4},
    {13, Encoding::unsigned_int, 8},
    {16, Encoding::bfloat16, 2},
});

double from_float16(std::uint64_t bits) {
  const auto exponent = static_cast<int>(bits >> 10U & 31U);
  const auto fraction = static_cast<double>(bits & 1023U);
  double size = exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(fraction + 1024, exponent - 25);
  if (exponent == 31) {
    size = fraction == 0 ? std::numeric_limits<double>::infinity() : std::numeric_limits<double>::quiet_NaN();
  }
  return (bits & 0x8000U) != 0 ? -size : size;
}

/// Converting an integer below 2^64 to a double loses at most 2^10.
Scalar converted_integer(double value) { return {{value, std::abs(value) < 0x1p53 ? 0 : 0x1p10}}; }

}  // namespace

bool ElementType::holds(double value) const {
  const double count = std::ldexp(1, static_cast<int>(8 * bytes));
  const double least = encoding == Encoding::signed_int ? -count / 2 : 0;
  return value >= least && value < least + count;
}

Scalar ElementType::decode(std::uint64_t bits) const {
  const std::size_t unused = 64 - 8 * bytes;
  switch (encoding) {
    case Encoding::float16:
      return exactly(from_float16(bits));
    case Encoding::bfloat16:
      return exactly(std::bit_cast<float>(static_cast<std::uint32_t>(bits << 16U)));
    case Encoding::float32:
      return exactly(std::bit_cast<float>(static_cast<std::uint32_t>(bits)));
    case Encoding::float64:
      return exactly(std::bit_cast<double>(bits));
    case Encoding::signed_int:
      return whole_scalar(static_cast<std::int64_t>(bits << unused) >> unused);
    default:
      return converted_integer(static_cast<double>(bits << unused >> unused));
  }
}

const ElementType* find_element_type(std::int64_t code) {
  const auto* found = std::ranges::find(element_types, code, &ElementType::code);
  return found == element_types.end() ? nullptr : found;
}

Scalar whole_scalar(std::int64_t value) { return converted_integer(static_cast<double>(value)); }

}  // namespace nncs::onnx
