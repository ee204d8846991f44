#pragma once

#include <cmath>

#include "model/graph.h"

namespace nncs {

/// One real number, no further than `radius` from `mid`. Arithmetic whose result is a double adds nothing to
/// the radius. After an overflow or outside a function's domain the result is not `finite()`.
struct Ball {
  double mid = 0;
  double radius = 0;

  [[nodiscard]] bool is(double value) const { return mid == value && radius == 0; }
  [[nodiscard]] bool finite() const { return std::isfinite(mid) && std::isfinite(radius); }
  bool operator==(const Ball&) const = default;
};

/// Not below the true value of a sum of up to four products of non-negative doubles that was computed as
/// `radius`: (1 + 2^-53)^8 < 1 + 2^-49, and the constant exceeds all that underflow can lose.
inline double safe_radius(double radius) { return radius * (1 + 0x1p-49) + 0x1p-1000; }

inline Ball operator-(Ball a) { return {-a.mid, a.radius}; }

inline Ball operator+(Ball a, Ball b) {
  const double sum = a.mid + b.mid;
  const double from_b = sum - a.mid;
  // Knuth's two-sum gives the rounding error exactly.
  const double radius = std::abs((a.mid - (sum - from_b)) + (b.mid - from_b)) + a.radius + b.radius;
  return {sum, radius == 0 ? 0 : safe_radius(radius)};
}

inline Ball operator-(Ball a, Ball b) { return a + -b; }

inline Ball operator*(Ball a, Ball b) {
  if (a.is(1)) return b;
  if (b.is(1)) return a;
  const double product = a.mid * b.mid;
  if ((a.is(0) && b.finite()) || (b.is(0) && a.finite())) return {};
  // The residual is exact unless it underflows, which it cannot for a product above 2^-900.
  const double residual = std::abs(std::fma(a.mid, b.mid, -product));
  if (residual == 0 && a.radius == 0 && b.radius == 0 && std::abs(product) > 0x1p-900) return {product, 0};
  // |(a + d)(b + e) - ab| <= |a||e| + |b||d| + |d||e|
  return {product, safe_radius(residual + std::abs(a.mid) * b.radius + std::abs(b.mid) * a.radius +
                               a.radius * b.radius)};
}

/// Holds all of `a`, and is a single point if `a` is.
Interval ends_of(Ball a);

/// Holds [lo, hi]. A NaN end gives a NaN midpoint.
Ball ball_around(double lo, double hi);

Ball reciprocal(Ball a);

/// Whether `ball_function` knows `op`.
bool is_increasing(Op op);

/// An increasing elementary function or `relu` of `a`.
Ball ball_function(Op op, Ball a);

/// `a` must be finite.
Number to_number(Ball a);

}  // namespace nncs
