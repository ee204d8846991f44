#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>

// Directed rounding without a switch of mode: round to nearest, find the sign of the residual exactly, and
// step one ulp if it points outward. Exact results stay exact.

namespace nncs {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// Added to bounds to cover underflow: far above any count of operations times 2^-1074, yet its cube is
/// normal.
inline constexpr double tiny = 0x1p-200;

/// Larger values count as overflow, so that products of a few of them stay finite.
inline constexpr double largest_magnitude = 1e60;

/// With u = 2^-53, n roundings change a product or a sum's term by a factor within 1 +- n u / (1 - n u). This
/// is almost twice that for n < 2^40, which leaves room for the rounding of the bound that it appears in.
constexpr double roundoff(double n) { return n * 0x1p-52; }

/// An upper bound on a non-negative quantity that was computed from non-negative terms in `n` roundings.
template <class V>
V inflate(V x, double n) {
  return x * (1 + roundoff(n + 1));
}

inline double next_up(double x) {
  if (!(x < infinity)) return x;
  if (x == 0) return std::numeric_limits<double>::denorm_min();
  return std::bit_cast<double>(std::bit_cast<std::int64_t>(x) + (x > 0 ? 1 : -1));
}
inline double next_down(double x) { return -next_up(-x); }

/// `next_up(x)` if `wanted`, for an x that is then not zero. The choice is a coin toss, so it must not
/// branch.
inline double step_up_if(bool wanted, double x) {
  const auto bits = std::bit_cast<std::int64_t>(x);
  const std::int64_t mask = -static_cast<std::int64_t>(wanted) & -static_cast<std::int64_t>(x < infinity);
  return std::bit_cast<double>(bits + (((bits >> 63) | 1) & mask));
}

inline double add_up(double a, double b) {
  const double sum = a + b;
  const double part = sum - a;
  // Knuth's two-sum: a + b = sum + residual. Overflow makes it NaN, which also steps outward.
  const double residual = (a - (sum - part)) + (b - part);
  return step_up_if(!(residual <= 0), sum);
}
inline double add_down(double a, double b) { return -add_up(-a, -b); }

/// `add_up` for two sums at once, such as an interval's ends.
using Pair = double __attribute__((vector_size(2 * sizeof(double))));
inline Pair add_up(Pair a, Pair b) {
  const Pair sum = a + b;
  const Pair part = sum - a;
  const Pair residual = (a - (sum - part)) + (b - part);
  // Without SSE4, masks of integers would leave the vector registers. Shifts and choices of doubles do not.
  using Bits = std::uint64_t __attribute__((vector_size(sizeof(Pair))));
  const auto bits = std::bit_cast<Bits>(sum);
  const auto next = std::bit_cast<Pair>(bits + 1 - 2 * (bits >> 63));
  // After infinity comes a NaN, which is not above it.
  return residual <= 0 ? sum : (next > sum ? next : sum);
}

/// a b + c with one rounding. The baseline x86-64 has no such instruction, so `std::fma` is a call there.
inline double fused(double a, double b, double c) {
#if defined(__x86_64__) && !defined(__FMA__)
  if (__builtin_cpu_supports("fma")) [[likely]] {
    // Volatile, so that it is not moved out from under the test.
    asm volatile("vfmadd231sd %2, %1, %0" : "+x"(c) : "x"(a), "x"(b));
    return c;
  }
#endif
  return std::fma(a, b, c);
}

/// Below this size a residual may underflow, so it is not trusted.
inline constexpr double residual_limit = 0x1p-900;

inline double mul_up(double a, double b) {
  const double product = a * b;
  if (std::abs(product) >= residual_limit) [[likely]]
    return step_up_if(!(fused(a, b, -product) <= 0), product);
  return a == 0 || b == 0 || (product == 0 && (a < 0) != (b < 0)) ? 0 : next_up(product);
}
inline double mul_down(double a, double b) { return -mul_up(-a, b); }

inline double div_up(double a, double b) {
  if (a == 0) return 0;
  const double quotient = a / b;
  if (quotient == 0 && (a < 0) != (b < 0)) return 0;
  if (std::abs(a) < residual_limit || std::abs(quotient) < residual_limit) return next_up(quotient);
  const double residual = fused(-quotient, b, a);
  return step_up_if(!((b > 0 ? residual : -residual) <= 0), quotient);
}
inline double div_down(double a, double b) { return -div_up(-a, b); }

inline double sqrt_up(double a) {
  const double root = std::sqrt(a);
  return a == 0 || (a >= residual_limit && fused(root, root, -a) >= 0) ? root : next_up(root);
}
inline double sqrt_down(double a) {
  const double root = std::sqrt(a);
  return a == 0 || (a >= residual_limit && fused(root, root, -a) <= 0) ? root : next_down(root);
}

}  // namespace nncs
