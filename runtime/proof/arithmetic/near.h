#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <numbers>
#include <type_traits>

// Written once for a double and for a vector of doubles. The bounds hold whether or not a*b+c is fused.

namespace nncs {

/// Relative error of `exp_near` and absolute error of `sigmoid_near`.
inline constexpr double exponential_error = 0x1p-50;
inline constexpr double exponential_limit = 700;
inline constexpr double angle_limit = 0x1p20;

/// 1 / j!, each with one rounding since 17! < 2^53.
inline constexpr auto inverse_factorials = [] {
  std::array<double, 18> table{};
  double factorial = 1;
  for (std::size_t j = 0; j < table.size(); factorial *= static_cast<double>(++j)) table[j] = 1 / factorial;
  return table;
}();

/// Adding this to a double below 2^51 in size rounds it to a whole number, held in the low bits.
inline constexpr double whole_shifter = 0x1.8p52;

/// For |x| <= `exponential_limit`. With u = 2^-53: x = k ln 2 + r, |r| < 0.35, and r is off by 0.4 u at most,
/// as k times the 32-bit head of ln 2 and its difference from x are exact. The series' tail is below 0.1 u.
/// Horner's rule and the coefficients add u (2 + 3 |r|) e^|r| < 4.4 u. Over e^r > 0.7 that is under 7 u.
template <class V>
[[gnu::always_inline]] inline V exp_near(V x) {
  using Bits = std::conditional_t<std::is_same_v<V, double>, std::int64_t, decltype(x < V{})>;
  const V shifted = x * 0x1.71547652b82fep0 + whole_shifter;
  const V k = shifted - whole_shifter;
  const V r = (x - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;
  V sum = V{} + inverse_factorials[13];
#pragma GCC unroll 13
  for (int j = 12; j >= 0; --j) sum = sum * r + inverse_factorials[j];
  return sum * __builtin_bit_cast(V, ((__builtin_bit_cast(Bits, shifted) + 1023) & 0x7ff) << 52);
}

/// For any x but NaN. The exponential's error moves s by 8 u s (1 - s) <= 2 u, the last two operations by
/// 2 u, and the clamp by e^-700.
template <class V>
[[gnu::always_inline]] inline V sigmoid_near(V x) {
  x = x > exponential_limit ? V{} + exponential_limit : x;
  x = x < -exponential_limit ? V{} - exponential_limit : x;
  return 1 / (1 + exp_near(-x));
}

/// sin(x + quarters pi / 2) for |x| <= `angle_limit`. x = k pi / 2 + r, |r| < 0.79, and r is off by 1.6 u at
/// most, as k times either 33-bit part of pi / 2 is exact. The series' tails are below 0.1 u, and their
/// evaluation adds less than 5 u.
template <class V>
[[gnu::always_inline]] inline V sine_near(V x, int quarters) {
  using Bits = std::conditional_t<std::is_same_v<V, double>, std::int64_t, decltype(x < V{})>;
  const V shifted = x * (2 * std::numbers::inv_pi) + whole_shifter;
  const V k = shifted - whole_shifter;
  const V r = ((x - k * 0x1.921fb544p0) - k * 0x1.0b4611a6p-34) - k * 0x1.3198a2e037073p-69;
  const Bits quadrant = __builtin_bit_cast(Bits, shifted) + quarters;
  V cosine{};
  V ratio{};  // The sine over r.
#pragma GCC unroll 9
  for (std::size_t j = 18; j > 0; j -= 2) {
    cosine = inverse_factorials[j - 2] - cosine * (r * r);
    ratio = inverse_factorials[j - 1] - ratio * (r * r);
  }
  const V sum = (quadrant & 1) == 0 ? ratio * r : cosine;
  return (quadrant & 2) == 0 ? sum : -sum;
}

}  // namespace nncs
