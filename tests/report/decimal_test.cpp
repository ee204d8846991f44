#include "report/decimal.h"

#include <doctest/doctest.h>
#include <mpfr.h>

#include <bit>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <random>
#include <vector>

namespace nncs {
namespace {

/// The sign of `decimal - value` as real numbers.
int compare_exactly(const std::string& decimal, double value) {
  mpfr_t read;
  mpfr_init2(read, 128);
  const int rounding = mpfr_strtofr(read, decimal.c_str(), nullptr, 10, MPFR_RNDN);
  const int sign = mpfr_cmp_d(read, value);
  mpfr_clear(read);
  return sign != 0 ? sign : -rounding;
}

std::vector<double> awkward_doubles() {
  using Limits = std::numeric_limits<double>;
  std::vector<double> values{0,
                             0.1,
                             0.3,
                             1e23,
                             99999.9990234375,
                             9.9999999,
                             1e-300,
                             Limits::denorm_min(),
                             Limits::min(),
                             Limits::max()};
  std::mt19937_64 random(1);
  for (int i = 0; i < 2000; ++i) {
    values.push_back(std::bit_cast<double>(random() % 0x7ff0'0000'0000'0000));
    values.push_back(std::ldexp(static_cast<double>(random() >> (i % 60)), -(i % 23)));
    values.push_back(static_cast<double>(random() % 100000) / 1000);
    values.push_back(std::ldexp(1, i - 1074));
  }
  return values;
}

TEST_CASE("printed bounds enclose the double as real numbers") {
  for (const double size : awkward_doubles()) {
    for (const double value : {size, -size}) {
      CAPTURE(value);
      REQUIRE(compare_exactly(decimal_below(value), value) <= 0);
      REQUIRE(compare_exactly(decimal_above(value), value) >= 0);
      REQUIRE(std::strtod(decimal_below(value).c_str(), nullptr) >= std::nextafter(value, -HUGE_VAL));
      REQUIRE(std::strtod(shortest_decimal(value).c_str(), nullptr) == value);
      for (const int digits : {1, 6, 15}) {
        REQUIRE(compare_exactly(decimal_below(value, digits), value) <= 0);
        REQUIRE(compare_exactly(decimal_above(value, digits), value) >= 0);
      }
    }
  }
}

TEST_CASE("bounds are no wider than their digits need") {
  CHECK(decimal_below(24) == "24");
  CHECK(decimal_above(-0.125) == "-0.125");
  CHECK(decimal_above(0) == "0");
  CHECK(decimal_above(0.1) == "0.10000000000000002");
  CHECK(decimal_below(0.5, 3) == "0.5");
  CHECK(decimal_below(1.23456, 3) == "1.23");
  CHECK(decimal_above(1.23456, 3) == "1.24");
  CHECK(decimal_below(-9.996, 3) == "-10");
  CHECK(decimal_above(1.234e-9, 2) == "1.3e-09");
  CHECK(decimal_above(HUGE_VAL, 3) == "inf");
}

}  // namespace
}  // namespace nncs
