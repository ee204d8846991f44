#include <doctest/doctest.h>

#include "runtime/proof/arithmetic/bounds.h"
#include "runtime/proof/arithmetic/elementary.h"
#include "tests/runtime/proof/property.h"
#include "tests/runtime/proof/reference.h"

namespace nncs {
namespace {

Op choose_operation() {
  return static_cast<Op>(Draw::choose(static_cast<int>(Op::add), static_cast<int>(Op::max)));
}

TEST_CASE("intervals enclose each operation, and are absent where it may be undefined") {
  for_all(20000, [](Draw& draw) {
    const Op op = choose_operation();
    const Interval a = draw.interval();
    const Interval b = draw.interval();
    const std::optional<Interval> result = enclose(op, a, b);
    if (!result) return;
    expect(result->lo < infinity && result->hi > -infinity, "an infinite end means no bound");
    for (int i = 0; i < 3; ++i) {
      const double x = draw.within(a);
      expect_in(reference(op, x, draw.within(b)), *result, name_of(op));
    }
  });
}

TEST_CASE("intervals of single directed sums hold the sum") {
  for_all(2000, [](Draw& draw) {
    const double x = draw.uniform() * draw.size(-40, 40);
    const double y = draw.uniform() * draw.size(-40, 40);
    expect_in(Real(x) + y, {add_down(x, y), add_up(x, y)}, "a sum");
  });
}

TEST_CASE("intervals of points are a few ulps wide") {
  for_all(5000, [](Draw& draw) {
    const Op op = choose_operation();
    const double x = draw.uniform(-4, 4);
    const double y = draw.uniform(-4, 4);
    const Real truth = reference(op, x, y);
    const std::optional<Interval> result = enclose(op, point(x), point(y));
    expect(result.has_value() == truth.is_finite(), "defined exactly inside the domain");
    if (!result) return;
    const double size = std::abs(truth.nearest());
    const double limit =
        op <= Op::square ? 0x1p-52 * size : 0x1p-47 * (1 + size) * (op == Op::tan ? 1 + size : 1);
    expect_at_most(width(*result), limit, name_of(op));
  });
}

TEST_CASE("intervals reach an inner extreme, and no further than the values do") {
  for_all(300, [](Draw& draw) {
    constexpr std::array ops{Op::sin, Op::cos, Op::square, Op::abs, Op::tanh, Op::sigmoid, Op::atan, Op::erf};
    const Op op = ops.at(Draw::choose(0, ops.size() - 1));
    const double lo = draw.uniform(-8, 8);
    const double step = draw.uniform(0, 0.2);
    const Interval result = enclose(op, {lo, lo + 32 * step}).value();
    Interval seen{infinity, -infinity};
    for (int i = 0; i <= 32; ++i) {
      const Real value = reference(op, lo + i * step);
      expect_in(value, result, name_of(op));
      seen = hull(seen, point(value.nearest()));
    }
    expect_at_most(width(result), width(seen) + step + 1e-13, "the width");
  });
}

TEST_CASE("intervals lie within their radius of their middle") {
  for_all(3000, [](Draw& draw) {
    const Interval a = draw.interval();
    expect_in(size_of_real(Real(draw.within(a)) - mid(a)), {0, radius(a)}, "the distance from the middle");
    if (is_finite(a))
      expect_at_most(radius(a), 0.5 * a.hi - 0.5 * a.lo + 0x1p-51 * magnitude(a) + 1e-322, "the radius");
  });
}

struct Bounded {
  Bounds bounds;
  Real value;
};

Real real_of(Ratio ratio) {
  Real value;
  mpfr_set_si(value.get(), ratio.num, MPFR_RNDN);
  mpfr_div_si(value.get(), value.get(), ratio.den, MPFR_RNDN);
  return value;
}

/// Far above the reference's rounding, and far below the gap between two ratios.
constexpr double tie = 0x1p-180;

Bounded random_fraction(Draw& draw) {
  const double num = draw.below(13) - 6;
  const double den = 1 + draw.below(draw.one_in(8) ? 1 << 30 : 10);
  return {enclose(Op::div, bounds_of(number_of(num)), bounds_of(number_of(den))).value(), Real(num) / den};
}

Bounded random_bounded(Draw& draw, int depth) {
  if (depth == 0) {
    Bounded leaf = random_fraction(draw);
    if (draw.one_in(3)) leaf.bounds = hull(leaf.bounds, random_fraction(draw).bounds);
    return draw.one_in(8) ? Bounded{{leaf.bounds.range}, leaf.value} : leaf;
  }
  const Bounded a = random_bounded(draw, depth - 1);
  const Bounded b = random_bounded(draw, draw.below(depth));
  if (draw.one_in(5))
    return {a.value <= b.value ? at_most(a.bounds, b.bounds) : at_least(a.bounds, b.bounds), a.value};
  constexpr std::array ops{Op::add,    Op::sub,  Op::mul, Op::div, Op::neg,
                           Op::square, Op::relu, Op::abs, Op::min, Op::max};
  const Op op = ops.at(draw.below(ops.size()));
  const std::optional<Bounds> result = enclose(op, a.bounds, b.bounds);
  return result ? Bounded{*result, reference(op, a.value, b.value)} : a;
}

TEST_CASE("rational bounds hold, and so do the comparisons that they decide") {
  for_all(5000, [](Draw& draw) {
    const auto [a, x] = random_bounded(draw, Draw::choose(0, 3));
    const auto [b, y] = random_bounded(draw, Draw::choose(0, 1));
    const Real slack = (1 + size_of_real(x)) * tie;
    expect(x + slack >= a.range.lo && x - slack <= a.range.hi, "the range");
    expect(!a.least || x + slack >= real_of(a.least), "the lower ratio");
    expect(!a.most || x - slack <= real_of(a.most), "the upper ratio");
    Real rounded;
    mpfr_round(rounded.get(), x.get());
    expect(!a.whole || size_of_real(x - rounded) <= slack, "a whole number");
    const bool less = x < y - slack;
    const bool equal = size_of_real(x - y) <= slack;
    for (const auto& [op, holds] :
         {std::pair{Op::less, less}, {Op::less_equal, less || equal}, {Op::equal, equal}}) {
      const Truth truth = compare(op, a, b, a.range - b.range);
      expect(truth != (holds ? Truth::no : Truth::yes), name_of(op));
      expect(truth != Truth::maybe || !a.is_rational() || !b.is_rational(), "ratios are always decided");
    }
  });
}

TEST_CASE("rational bounds of an empty set do not spread through a hull") {
  // Two true statements about a branch that no trajectory takes.
  const Bounds empty{{0.1, 0.2}, {3, 10}, {}};
  CHECK_FALSE(hull(Bounds{{0.25, 1}}, empty).least);
}

}  // namespace
}  // namespace nncs
