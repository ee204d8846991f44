#pragma once

#include "runtime/proof/arithmetic/interval.h"

namespace nncs {

/// A sum of interval products, rounded to nearest and widened once at the end.
class ProductSum {
 public:
  static Interval rough_product(Interval a, Interval b) {
    const double p = a.lo * b.lo;
    const double q = a.lo * b.hi;
    const double r = a.hi * b.lo;
    const double s = a.hi * b.hi;
    return {std::min(std::min(p, q), std::min(r, s)), std::max(std::max(p, q), std::max(r, s))};
  }

  void add(Interval a, Interval b, double scale = 1) {
    const Interval product = rough_product(a, b);
    lo_ += scale * product.lo;
    hi_ += scale * product.hi;
    // An infinite factor makes this infinite or NaN, whatever became of the product.
    size_ += scale * (magnitude(a) * magnitude(b));
    ++count_;
  }

  /// Each term has at most count + 3 roundings. The least normal number covers underflow; it is left out
  /// when nothing was added, so that an empty sum is zero.
  [[nodiscard]] Interval result() const {
    if (!(size_ < 1e300)) return entire;
    const double error = roundoff(count_ + 4) * size_ + (count_ > 0 ? 0x1p-400 : 0);
    return {lo_ - error, hi_ + error};
  }

 private:
  double lo_ = 0;
  double hi_ = 0;
  double size_ = 0;
  int count_ = 0;
};

}  // namespace nncs
