#include "runtime/search/rough.h"

#include <doctest/doctest.h>

#include <cmath>

namespace nncs {
namespace {

TEST_CASE("rough roots are slightly high at most, and fall") {
  for (const int n : {2, 5, 13}) {
    double before = HUGE_VAL;
    for (int i = -2000; i <= 2000; ++i) {
      const double x = std::exp(i / 3.0);
      const double root = rough_inverse_root(x, n);
      REQUIRE(root / std::pow(x, -1.0 / n) > 1 - 1e-12);
      REQUIRE(root / std::pow(x, -1.0 / n) < 1 + 0.062 / n);
      REQUIRE(root < before);
      before = root;
    }
    CHECK(rough_inverse_root(HUGE_VAL, n) < before);
  }
}

}  // namespace
}  // namespace nncs
