#include "frontend/network/onnx/types.h"

#include <algorithm>
#include <array>
#include <bit>
#include <limits>

namespace nncs::onnx {
namespace {

static_assert(std::numeric_limits<long double>::digits >= 64, "a long double must hold any 64-bit integer");

constexpr auto element_types = std::to_array<ElementType>({
    float32_type,
    {2, Encoding::unsigned_int, 1},
    {3, Encoding::signed_int, 1},
    {4, Encoding::unsigned_int, 2},
    {5, Encoding::signed_int, 2},
    {6, Encoding::signed_int, 4},
    int64_type,
    boolean_type,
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

}  // namespace

std::string ElementType::name() const {
  if (encoding == Encoding::boolean) return "bool";
  const char* real = encoding == Encoding::bfloat16 ? "bfloat" : "float";
  return (!integer() ? real : encoding == Encoding::signed_int ? "int" : "uint") + std::to_string(8 * bytes);
}

bool ElementType::holds(long double value) const {
  const long double count = std::ldexp(1.0L, static_cast<int>(8 * bytes));
  const long double least = encoding == Encoding::signed_int ? -count / 2 : 0;
  return value >= least && value < least + count;
}

int ElementType::digits() const {
  if (bytes == 2) return encoding == Encoding::float16 ? 11 : 8;
  return bytes == 4 ? 24 : 53;
}

Interval ElementType::normal_range() const {
  const int exponent_bits = static_cast<int>(8 * bytes) - digits();
  const int highest = static_cast<int>(1U << static_cast<unsigned>(exponent_bits - 1)) - 1;
  return {std::ldexp(1, 1 - highest), std::ldexp(2 - std::ldexp(1, 1 - digits()), highest)};
}

double ElementType::rounded(long double value, bool nearest) const {
  if (!std::isfinite(value)) return static_cast<double>(value);
  const auto [least, greatest] = normal_range();
  const int last_place = std::ilogb(std::max<long double>(std::abs(value), least)) + 1 - digits();
  const long double units = std::ldexp(value, -last_place);
  const long double result = std::ldexp(nearest ? std::rint(units) : std::trunc(units), last_place);
  if (std::abs(result) <= greatest) return static_cast<double>(result);
  return (value < 0 ? -1 : 1) * (nearest ? std::numeric_limits<double>::infinity() : greatest);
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
      return whole_scalar(bits << unused >> unused);
  }
}

const ElementType* find_element_type(std::int64_t code) {
  const auto* found = std::ranges::find(element_types, code, &ElementType::code);
  return found == element_types.end() ? nullptr : found;
}

Scalar whole_scalar(long double value) {
  // Converting an integer below 2^64 to a double loses at most 2^10.
  const auto nearest = static_cast<double>(value);
  return {{nearest, std::abs(nearest) < 0x1p53 ? 0 : 0x1p10},
          Scalar::no_signal,
          static_cast<std::int32_t>(value - nearest)};
}

}  // namespace nncs::onnx
