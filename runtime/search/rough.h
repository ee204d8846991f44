#pragma once

#include <bit>
#include <cstdint>
#include <numbers>

#include "runtime/proof/arithmetic/near.h"

// For choosing steps. The C library's versions would take a short analysis longer to page in than to call.

namespace nncs {

/// Exact at the powers of two and linear between them, so at most 0.09 too low. For a normal x > 0.
inline double rough_log2(double x) {
  return static_cast<double>(std::bit_cast<std::int64_t>(x) - std::bit_cast<std::int64_t>(1.0)) * 0x1p-52;
}

/// x^(-1/n) for n >= 2, at most 6.2 / n percent too high. It is continuous, and falls as x grows.
inline double rough_inverse_root(double x, int n) { return exp_near(-std::numbers::ln2 / n * rough_log2(x)); }

}  // namespace nncs
