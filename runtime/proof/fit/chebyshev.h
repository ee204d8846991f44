#pragma once

#include <array>

#include "model/model.h"

namespace nncs {

/// A fit starts from a polynomial of up to this degree and economises it.
inline constexpr int max_fit_degree = max_order + 3;

/// [d][j] is the coefficient of s^j in the Chebyshev polynomial T_d, which lies in [-1, 1] where s does.
inline constexpr auto chebyshev = [] {
  std::array<std::array<double, max_fit_degree + 1>, max_fit_degree + 1> t{};
  t[0][0] = t[1][1] = 1;
  for (int d = 2; d <= max_fit_degree; ++d) {
    for (int j = 0; j <= d; ++j) t[d][j] = (j > 0 ? 2 * t[d - 1][j - 1] : 0) - t[d - 2][j];
  }
  return t;
}();

}  // namespace nncs
