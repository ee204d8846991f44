#pragma once

#include <cstdint>

namespace nncs {

/// The reals from `lo` to `hi`, both included. An infinite end means "no bound"; neither end is NaN.
struct Interval {
  double lo = 0;
  double hi = 0;
  bool operator==(const Interval&) const = default;
};

/// A fraction in lowest terms with `den > 0`, or no value at all when `den == 0`.
struct Ratio {
  std::int64_t num = 0;
  std::int64_t den = 0;
  explicit operator bool() const { return den != 0; }
  bool operator==(const Ratio&) const = default;
};

/// One real number.
struct Number {
  Interval bounds;     ///< Holds the number; finite, and a single point if the number is a double.
  double nearest = 0;  ///< For simulation and display, never for a proof.
  Ratio exact;         ///< Present if the number is rational and both terms are below 2^62 in size.
  bool operator==(const Number&) const = default;
};

/// The number that a finite double stands for.
Number number_of(double value);

}  // namespace nncs
