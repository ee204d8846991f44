#pragma once

#include <functional>
#include <vector>

#include "runtime/proof/arithmetic/interval.h"

namespace nncs {

/// Encloses what d' = A d + g does to d(0) = 0 in a time h, however large A h is. Matrices are [row][column].
struct LinearFlow {
  using Matrix = std::vector<Interval>;

  LinearFlow() = default;
  /// A has `size` rows. What overflows is `entire`, and so is all once `stop` says so.
  LinearFlow(const std::vector<double>& a, std::size_t size, Interval h,
             const std::function<bool()>& stop = {});

  /// For a constant g, d(h) = h `mean` g,
  Matrix mean;
  /// and at any time t up to h, d(t) - t `mean` g lies in h `bow` g.
  Matrix bow;
  /// For any g, |d(t)| <= h |`gain`| max |g|.
  Matrix gain;
  double operations = 0;
};

}  // namespace nncs
