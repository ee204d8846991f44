#include "runtime/proof/taylor/set.h"

#include <doctest/doctest.h>

#include "tests/runtime/proof/rig.h"

namespace nncs {
namespace {

Set random_set(Draw& draw, const Space& space, std::size_t size) {
  Set set(space, size);
  set.symbols = space.symbols();
  for (std::size_t r = 0; r < size; ++r) {
    fill_row(draw, space, set[r], draw.scale());
    set.known[r] = {space.range(set[r])};
  }
  return set;
}

/// How far the symbols and radii reach along a direction.
Real support(const Layout& layout, const Set& set, const std::vector<Real>& direction) {
  Real total;
  for (int s = 0; s < set.symbols; ++s) {
    Real along;
    for (std::size_t r = 0; r < set.size(); ++r) along += direction[r] * set[r].symbols(layout)[s];
    total += size_of_real(along);
  }
  for (std::size_t r = 0; r < set.size(); ++r) total += size_of_real(direction[r]) * Real(set[r].radius());
  return total;
}

TEST_CASE("reduction keeps the polynomials and reaches as far in every direction") {
  for_all(1000, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    const int size = Draw::choose(1, 5);
    const int target = Draw::choose(0, 12);
    Set set = random_set(draw, space, size);
    // Symbols near one line are boxed along their principal axes.
    const double scatter = draw.one_in(2) ? 0 : draw.size(-30, 0);
    if (draw.one_in(2)) {
      for (int r = size - 1; r >= 0; --r) {
        const double gain = draw.uniform();
        for (int i = layout.symbols(); i < layout.symbols() + set.symbols; ++i)
          set[r].data()[i] = gain * set[0].data()[i] * (1 + scatter * draw.uniform());
        space.measure(set[r]);
      }
    }
    const Set before = set;
    SymbolReducer().reduce(space, set, target);
    expect(set.symbols <= std::max(target, size), "the symbols are few enough");
    for (int r = 0; r < size; ++r) {
      if (!(before[r].magnitude() < 1e300)) return;
      expect_measured(space, set[r]);
      expect(set[r].centre() == before[r].centre() &&
                 std::equal(set[r].terms(), set[r].symbols(layout), before[r].terms()),
             "the polynomial stays");
      // In the scaled rows, the axes turn at most the sum of all rows into one.
      expect_at_most(set[r].magnitude(), 2.001 * size * size * before[r].magnitude() + 1e-80, "the growth");
    }
    // In a plane, the normals of the new symbols decide containment.
    for (int s = 0; s < set.symbols; ++s) {
      std::vector<Real> normal(size);
      const int first = draw.below(size);
      const int second = (first + 1) % size;
      normal[first] = set[second].symbols(layout)[s];
      normal[second] = -set[first].symbols(layout)[s];
      std::vector<Real> any(size);
      for (int r = 0; r < size; ++r) any[r] = draw.uniform() / (Real(before[r].symbol_norm()) + 1e-320);
      for (const std::vector<Real>& direction : {normal, any}) {
        const Real reach = support(layout, before, direction);
        expect(support(layout, set, direction) >= reach - reach * 0x1p-150, "the set has not shrunk");
      }
    }
  });
}

TEST_CASE("reduction keeps a thin slanted set thin") {
  for_all(50, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Space space(rig.kernels, rig.layout, 32, default_tuning);
    space.use_symbols(32);
    Set set(space, 2);
    set.symbols = 32;
    for (int i = rig.layout.symbols(); i < rig.layout.symbols() + 32; ++i)
      set[0].data()[i] = set[1].data()[i] = draw.uniform();
    for (int r = 0; r < 2; ++r) space.measure(set[r]);
    const double length = set[0].symbol_norm();
    SymbolReducer().reduce(space, set, 4);
    expect_in(support(rig.layout, set, {1, -1}), {0, 1e-12}, "the thickness");
    expect_in(support(rig.layout, set, {1, 0}), {0, length + 1e-11}, "the length");
  });
}

TEST_CASE("absorption keeps each member, whatever the plan") {
  for_all(1000, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    Set set = random_set(draw, space, Draw::choose(1, 3));
    if (set.symbols < 2) return;
    Place place = random_place(draw, space);
    std::vector<Real> member(set.size());
    for (std::size_t r = 0; r < set.size(); ++r) member[r] = member_at(draw, space.layout(), set[r], place);
    std::vector<Absorption> plan(Draw::choose(1, 6));
    for (auto& [symbol, host, share] : plan) {
      symbol = draw.below(set.symbols);
      host = draw.below(set.symbols + 1);
      share = draw.uniform(-2, 2);
      if (host == symbol || host == set.symbols) continue;
      place.symbols[host] =
          (place.symbols[host] + share * place.symbols[symbol]) / (Real(std::abs(share)) + 1);
    }
    absorb(space, set, plan);
    for (std::size_t r = 0; r < set.size(); ++r) {
      expect_measured(space, set[r]);
      expect_encloses(space.layout(), set[r], place, member[r], "a member");
    }
  });
}

TEST_CASE("halves keep each member on their side") {
  for_all(500, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    Set set = random_set(draw, space, Draw::choose(1, 3));
    if (layout.variables + set.symbols == 0) return;
    Place place = random_place(draw, space);
    std::vector<Real> member(set.size());
    for (std::size_t r = 0; r < set.size(); ++r) member[r] = member_at(draw, layout, set[r], place);
    const int coordinate = draw.below(layout.variables + set.symbols);
    Real& x = coordinate < layout.variables ? place.variables[coordinate]
                                            : place.symbols[coordinate - layout.variables];
    const bool upper = x >= 0;
    x = 2 * x + (upper ? -1 : 1);
    place.expand(layout);
    expect(keep_half(space, set, coordinate, upper), "a half with a member is not empty");
    for (std::size_t r = 0; r < set.size(); ++r)
      expect_encloses(layout, set[r], place, member[r], "a member");
  });
}

TEST_CASE("joined sets hold the members of both") {
  for_all(1000, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    const int size = Draw::choose(1, 3);
    const Space narrow = space;
    const Set first = random_set(draw, space, size);
    const bool same = draw.one_in(4);
    const Set second = same ? first : random_set(draw, space, size);
    Set joined = first;
    join(space, joined, second);
    for (int trial = 0; trial < 4; ++trial) {
      const double side = draw.sign();
      const Place place = random_place(draw, narrow);
      Place witness = place;
      witness.symbols.emplace_back(side);
      for (const Real& variable : place.variables) witness.symbols.push_back(side * variable);
      for (const Real& symbol : place.symbols) witness.symbols.push_back(side * symbol);
      for (int r = 0; r < size; ++r) {
        const Real value = member_at(draw, layout, (side > 0 ? first : second)[r], place);
        expect_encloses(layout, joined[r], witness, value, "a member");
        expect_in(value, joined.known[r].range, "a member");
      }
    }
    for (int r = 0; r < size; ++r) {
      expect_measured(space, joined[r]);
      const double most = first[r].magnitude() + (same ? UpperBound() : second[r].magnitude());
      if (most < 1e300) expect_at_most(joined[r].magnitude(), 1.001 * most + tiny, "the growth");
    }
  });
}

/// Where contraction moves a place to, read off rows that are the variables and symbols themselves.
Place contracted_place(Space space, std::vector<Buffer> guards, Place place) {
  const Layout& layout = space.layout();
  auto column = [&](int i) {
    return i < layout.variables ? row_header + i : layout.symbols() + i - layout.variables;
  };
  const int count = layout.variables + space.symbols();
  Set coordinates(space, count);
  for (int i = 0; i < count; ++i) {
    coordinates[i].data()[column(i)] = 1;
    space.measure(coordinates[i]);
    coordinates.known[i] = {entire};
  }
  // A guard that always holds rules out the cut, which would mix the rows.
  space.set_constant(view(guards.emplace_back(space.stride())), point(-1));
  std::vector<Row> rows(guards.size());
  std::ranges::transform(guards, rows.begin(), [](Buffer& guard) { return view(guard); });
  expect(contract(space, coordinates, rows), "a set with a member is not empty");
  for (int i = 0; i < count; ++i) {
    Real& x = i < layout.variables ? place.variables[i] : place.symbols[i - layout.variables];
    expect_in(x, space.range(coordinates[i]), "a coordinate of a member");
    const double half = coordinates[i].data()[column(i)];
    x = half == 0 ? 0 : reference(Op::max, -1, reference(Op::min, 1, (x - coordinates[i].centre()) / half));
  }
  place.expand(layout);
  return place;
}

TEST_CASE("contraction keeps each member that meets the guards") {
  for_all(1500, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    Set set = random_set(draw, space, Draw::choose(1, 3));
    const Place place = random_place(draw, space);
    std::vector<Buffer> guards(Draw::choose(1, 2));
    Real guard_value;
    for (Buffer& guard : guards) {
      guard = random_row(draw, space, std::min(draw.scale(), 1e290));
      // The member is on the guard's edge, or an ulp inside.
      guard[row_centre] = 0;
      guard_value = member_at(draw, layout, view(guard), place);
      guard[row_centre] = -mpfr_get_d(guard_value.get(), MPFR_RNDU);
      guard_value += guard[row_centre];
      space.measure(view(guard));
    }
    if (draw.one_in(2)) {
      space.copy(set[0], view(guards[0]));
      set.known[0] = {entire};
    }
    std::vector<Real> member(set.size());
    for (std::size_t r = 0; r < set.size(); ++r) member[r] = member_at(draw, layout, set[r], place);

    Place witness = contracted_place(space, guards, place);
    std::vector<Row> rows(guards.size());
    std::ranges::transform(guards, rows.begin(), [](Buffer& guard) { return view(guard); });
    expect(contract(space, set, rows), "a set with a member is not empty");
    if (set.symbols > std::ssize(place.symbols)) {
      // The cut's symbol takes the guard from its least value to zero.
      const double half = -guards[0][layout.symbols() + set.symbols - 1];
      witness.symbols.push_back(half == 0 ? 0 : guard_value / half + 1);
      expect_in(witness.symbols.back(), {-1, 1}, "the cut's symbol");
    }
    for (std::size_t r = 0; r < set.size(); ++r) {
      expect_measured(space, set[r]);
      expect_encloses(layout, set[r], witness, member[r], "a member");
      expect_in(member[r], set.known[r].range, "a member");
    }
  });
}

TEST_CASE("contraction by a cut keeps each member whose value is allowed, and narrows that value") {
  for_all(1000, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    Set set = random_set(draw, space, Draw::choose(1, 3));
    Buffer row = random_row(draw, space, draw.scale());
    space.copy(set[0], view(row));
    Place place = random_place(draw, space);
    std::vector<Real> member(set.size());
    for (std::size_t r = 0; r < set.size(); ++r) member[r] = member_at(draw, layout, set[r], place);
    const Real value = member_at(draw, layout, view(row), place);
    const Interval range = space.range(view(row));
    if (!(magnitude(range) < 1e300)) return;
    const Interval allowed{mpfr_get_d(value.get(), MPFR_RNDD) - 0.1 * width(range) * draw.below(2),
                           mpfr_get_d(value.get(), MPFR_RNDU) + 0.1 * width(range) * draw.below(2)};
    const bool is_sharp =
        row[row_radius] == 0 && width(range) > 1e-6 * magnitude(range) + 1e-20 && magnitude(range) < 1e50;
    cut_along(space, set, view(row), allowed);
    const Interval left = intersect(range, allowed);
    if (set.symbols > std::ssize(place.symbols))
      place.symbols.push_back(radius(left) == 0 ? 0 : (value - mid(left)) / Real(radius(left)));
    for (std::size_t r = 0; r < set.size(); ++r) {
      expect_measured(space, set[r]);
      expect_encloses(layout, set[r], place, member[r], "a member");
    }
    if (is_sharp) expect_at_most(width(space.range(set[0])), 0.21 * width(range), "the value's width");
  });
}

TEST_CASE("contraction ends at a linear guard, and finds an empty set") {
  for_all(100, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Space space(rig.kernels, rig.layout, 8, default_tuning);
    space.use_symbols(1, 1);
    Set set(space, 1);
    set[0].data()[rig.layout.variables > 0 && draw.one_in(2) ? row_header : rig.layout.symbols()] = 1;
    space.measure(set[0]);
    set.known[0] = {{-1, 1}};
    const double edge = draw.uniform(-1.5, 1);
    Buffer guard = set.rows;
    Space::shift(view(guard), point(-edge));
    const bool left = contract(space, set, std::array{view(guard)});
    expect(left == (edge >= -1), "empty exactly if the guard is never met");
    if (left) expect_in(space.range(set[0]).hi, {edge, edge + 1e-8}, "the new upper end");
  });
}

}  // namespace
}  // namespace nncs
