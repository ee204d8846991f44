#pragma once

#include <cmath>

#include "runtime/proof/arithmetic/rounding.h"

namespace nncs {

/// A number that is proved to be at least some size or error. It reads as a double, but a double does not
/// become one: each way to make one says why it is large enough. NaN stands for "no bound".
class UpperBound {
 public:
  constexpr UpperBound() = default;
  /// For a value that is an upper bound by an argument that stands beside the call.
  static constexpr UpperBound proved(double value) { return UpperBound(value); }

  constexpr operator double() const { return value_; }

 private:
  constexpr explicit UpperBound(double value) : value_(value) {}

  double value_ = 0;
};

inline UpperBound exact_size(double x) { return UpperBound::proved(std::abs(x)); }

inline UpperBound sum_up(UpperBound a, UpperBound b) { return UpperBound::proved(add_up(a, b)); }
inline UpperBound product_up(UpperBound a, UpperBound b) { return UpperBound::proved(mul_up(a, b)); }

/// For a sum of products of bounds that was computed to nearest in at most this many roundings.
inline UpperBound rounded_up(double computed, double roundings) {
  return UpperBound::proved(inflate(computed, roundings));
}

/// What this many roundings can do to terms whose sizes add up to `size`.
inline UpperBound rounding_error(double roundings, double size) {
  return UpperBound::proved(roundoff(roundings) * size);
}

}  // namespace nncs
