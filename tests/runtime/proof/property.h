#pragma once

#include <cstdint>
#include <functional>
#include <source_location>
#include <string_view>

#include "model/number.h"

// RapidCheck's headers are slow to compile, so only property.cpp sees them.

namespace nncs {

/// The random choices of one case.
class Draw {
 public:
  explicit Draw(std::uint64_t seed) : state_(seed) {}

  /// From `lo` to `hi`, both included. RapidCheck shrinks these, so they are for the case's shape.
  static int choose(int lo, int hi);

  /// The others follow from the seed alone, and are cheap enough for thousands of coefficients.
  std::uint64_t bits();
  int below(std::size_t count) { return static_cast<int>(bits() % count); }
  bool one_in(int count) { return below(count) == 0; }
  double sign() { return one_in(2) ? 1 : -1; }
  double uniform(double lo = -1, double hi = 1);
  /// Positive, with a binary exponent from `lo` to `hi`.
  double size(int lo, int hi);
  /// Near 1 as a rule, but now and then subnormal, tiny or huge.
  double scale();
  /// Any finite double, often a special one.
  double number();
  /// A point, or narrow, or wide, or unbounded.
  Interval interval();
  /// A finite member, often an end.
  double within(Interval range);

 private:
  std::uint64_t state_;
};

/// Checks the property on `cases` times NNCS_PROPERTY_SCALE cases, which follow from NNCS_PROPERTY_SEED.
void for_all(int cases, const std::function<void(Draw&)>& property);

/// Ends the case as a failure.
[[noreturn]] void refute(std::string_view what, std::source_location where);
inline void expect(bool holds, std::string_view what,
                   std::source_location where = std::source_location::current()) {
  if (!holds) refute(what, where);
}
void expect_at_most(double value, double limit, std::string_view what,
                    std::source_location where = std::source_location::current());

}  // namespace nncs
