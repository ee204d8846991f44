#include "model/number.h"

#include <cmath>

namespace nncs {

Number number_of(double value) {
  Number number{{value, value}, value, {}};
  double scaled = value;
  for (int shift = 0; shift < 62 && std::abs(scaled) < 0x1p62; ++shift, scaled *= 2) {
    if (scaled == std::floor(scaled)) {
      number.exact = {static_cast<std::int64_t>(scaled), std::int64_t{1} << shift};
      break;
    }
  }
  return number;
}

}  // namespace nncs
