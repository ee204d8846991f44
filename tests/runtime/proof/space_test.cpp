#include <doctest/doctest.h>

#include <cfenv>
#include <stdexcept>

#include "tests/runtime/proof/rig.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace nncs {
namespace {

TEST_CASE("sums of weighted products enclose their value") {
  for_all(3000, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    const int count = Draw::choose(0, 1) == 0 ? 1 : Draw::choose(0, 9);
    std::vector<Buffer> rows;
    rows.reserve(count + 1);
    for (int i = 0; i <= count; ++i) rows.push_back(random_row(draw, space, draw.scale()));
    const bool in_place = draw.one_in(5);
    std::vector<std::pair<int, int>> operands;
    std::vector<Term> terms;
    for (int i = 0; i < count; ++i) {
      const auto [a, b] = operands.emplace_back(i, in_place || draw.one_in(4) ? -1 : draw.below(rows.size()));
      const double weight = draw.one_in(8) ? draw.number() : draw.uniform(-2, 2);
      terms.push_back(
          {rows[a].data(), b < 0 ? nullptr : rows[b].data(), weight, draw.one_in(6) ? draw.scale() : 0});
    }
    const std::vector<Buffer> before = rows;
    Buffer fresh = poisoned_row(space);
    Row out = in_place ? view(rows[0]) : view(fresh);
    space.sum(out, terms);
    expect_measured(space, out);
    for (int trial = 0; trial < 4; ++trial) {
      const Place place = random_place(draw, space);
      Real total;
      for (int i = 0; i < count; ++i) {
        const auto [a, b] = operands[i];
        Real term = terms[i].weight + Real(terms[i].radius) * draw.sign();
        term = term * member_at(draw, layout, view(before[a]), place);
        total += b < 0 ? term : term * member_at(draw, layout, view(before[b]), place);
      }
      expect_encloses(layout, out, place, total, "the sum");
    }
  });
}

TEST_CASE("products enclose their value, and a square of symbols is not negative") {
  for_all(2000, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    const Buffer a = random_row(draw, space, draw.scale());
    const Buffer b = draw.one_in(3) ? a : random_row(draw, space, draw.scale());
    Buffer out = poisoned_row(space);
    space.multiply(view(out), view(a), view(b));
    for (int trial = 0; trial < 4; ++trial) {
      const Place place = random_place(draw, space);
      const Real value = member_at(draw, layout, view(a), place) * member_at(draw, layout, view(b), place);
      expect_encloses(layout, view(out), place, value, "the product");
    }
    Buffer noise(space.stride());
    for (int s = 0; s < space.symbols(); ++s) view(noise).symbols(layout)[s] = draw.uniform();
    space.measure(view(noise));
    space.multiply(view(out), view(noise), view(noise));
    expect_at_most(-space.range(view(out)).lo, 1e-9, "the square's least value");
  });
}

TEST_CASE("sums lose only rounding where a product fits the order") {
  for_all(300, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    const int split = Draw::choose(0, layout.order);
    auto polynomial = [&](int degree) {
      Buffer row(space.stride());
      for (int m = 0; m < layout.degree_start[degree + 1]; ++m)
        row[layout.monomials[m].place] = draw.uniform();
      space.measure(view(row));
      return row;
    };
    const Buffer a = polynomial(split);
    const Buffer b = polynomial(layout.order - split);
    Buffer out = poisoned_row(space);
    space.sum(view(out), {product(view(a), view(b))});
    expect_at_most(out[row_radius], 1e-13 * a[row_magnitude] * b[row_magnitude], "the radius");
    const Place place = random_place(draw, space);
    expect_encloses(layout, view(out), place,
                    value_at(layout, view(a), place) * value_at(layout, view(b), place), "the product");
  });
}

TEST_CASE("sums with an infinite or NaN coefficient anywhere range over the whole line") {
  for_all(300, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    Buffer bad = random_row(draw, space, 1);
    const int place = draw.one_in(4) ? draw.below(2) : row_header + draw.below(space.chunks() * chunk);
    bad[place] = draw.one_in(2) ? NAN : infinity;
    space.measure(view(bad));
    const Buffer good = random_row(draw, space, 1);
    Buffer out = poisoned_row(space);
    for (const Term& term :
         {scaled(view(bad), 0.0), product(view(bad), view(good)), product(view(good), view(bad))}) {
      space.sum(view(out), {term});
      expect(space.range(view(out)) == entire && space.tight_range(view(out)) == entire, "no bound");
    }
  });
}

TEST_CASE("rows lie within their norms and ranges") {
  for_all(2000, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Buffer row = random_row(draw, space, draw.scale());
    expect_measured(space, view(row));
    const Interval range = space.range(view(row));
    const Interval tight = space.tight_range(view(row));
    expect(range.lo <= tight.lo && tight.hi <= range.hi, "the tight range is the tighter");
    if (row[row_magnitude] < 1e300)
      expect_at_most(magnitude(range), 1.0001 * row[row_magnitude], "the range");
    for (int trial = 0; trial < 8; ++trial)
      expect_in(member_at(draw, space.layout(), view(row), random_place(draw, space)), tight, "a value");
  });
}

TEST_CASE("rows that are monotone have an exact tight range") {
  for_all(300, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    Buffer row(space.stride());
    for (const Monomial& monomial : layout.monomials)
      row[monomial.place] =
          monomial.degree == 1 ? draw.sign() : draw.uniform() / (layout.size() * layout.order);
    space.measure(view(row));
    const Interval tight = space.tight_range(view(row));
    for (const double side : {-1, 1}) {
      Place corner;
      for (int v = 0; v < layout.variables; ++v) corner.variables.emplace_back(side * row[row_header + v]);
      corner.expand(layout);
      const Real gap = ((side > 0 ? tight.hi : tight.lo) - value_at(layout, view(row), corner)) * side;
      expect_in(gap, {0, 1e-12}, "the gap to the extreme");
    }
  });
}

TEST_CASE("rows keep their values when set, copied, shifted and promoted") {
  for_all(1500, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    const Interval offset = draw.interval();
    const double added = draw.within(offset);
    Place place = random_place(draw, space);
    Buffer row = poisoned_row(space);
    space.set_constant(view(row), offset);
    expect_measured(space, view(row));
    expect_encloses(layout, view(row), place, added, "the constant");

    const Buffer source = random_row(draw, space, draw.scale());
    const Real value = member_at(draw, layout, view(source), place) + added;
    space.copy(view(row), view(source));
    Space::shift(view(row), offset);
    expect_measured(space, view(row));
    expect_encloses(layout, view(row), place, value, "the shifted row");
    if (!(source[row_magnitude] + magnitude(offset) < 1e300)) return;
    const double loose = row[row_radius];
    expect_at_most(loose, source[row_radius] + radius(offset) + 0x1p-49 * row[row_magnitude] + 1e-322,
                   "the radius");

    const Real rest = value - value_at(layout, view(row), place);
    space.promote(view(row));
    if (space.symbols() > std::ssize(place.symbols)) {
      place.symbols.push_back(rest / loose);
      expect(row[row_radius] == 0, "the radius has gone");
    } else {
      expect_at_most(loose, 0.01 * row[row_magnitude] + tiny, "a radius that is not promoted");
    }
    expect_measured(space, view(row));
    expect_encloses(layout, view(row), place, value, "the promoted row");
  });
}

TEST_CASE("spaces refuse floating-point modes that would void the bounds") {
  const KernelTable kernels{};
  const Layout layout(1, 1);
  std::fenv_t usual;
  std::fegetenv(&usual);
  for (const int mode : {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO}) {
    std::fesetround(mode);
    CHECK_THROWS_AS(Space(kernels, layout, 1, default_tuning), std::runtime_error);
    std::fesetenv(&usual);
  }
#ifdef __x86_64__
  constexpr unsigned flush_results = 0x8000;
  constexpr unsigned flush_operands = 0x40;
  for (const unsigned flag : {flush_results, flush_operands}) {
    _mm_setcsr(_mm_getcsr() | flag);
    CHECK_THROWS_AS(Space(kernels, layout, 1, default_tuning), std::runtime_error);
    std::fesetenv(&usual);
  }
#endif
  CHECK_NOTHROW(Space(kernels, layout, 1, default_tuning));
}

}  // namespace
}  // namespace nncs
