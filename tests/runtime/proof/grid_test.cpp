#include "runtime/proof/taylor/grid.h"

#include <doctest/doctest.h>

#include <numeric>

#include "tests/runtime/proof/rig.h"

namespace nncs {
namespace {

using Point = std::vector<Real>;

/// Solves for a cell's coordinates, one row after another.
bool holds(const Space& space, const Set& cell, const std::vector<std::size_t>& order, const Point& point) {
  const Layout& layout = space.layout();
  Point coordinates;
  for (std::size_t j = 0; j < order.size(); ++j) {
    const ConstRow row = cell[order[j]];
    const Interval known = cell.known[order[j]].range;
    if (point[order[j]] < known.lo || point[order[j]] > known.hi) return false;
    Real rest = point[order[j]] - row.centre();
    for (std::size_t k = 0; k < j; ++k) rest = rest - coordinates[k] * coordinate_of(layout, row, k);
    const double half = coordinate_of(layout, row, j);
    coordinates.push_back(half == 0 ? 0 : reference(Op::max, -1, reference(Op::min, 1, rest / half)));
    if (size_of_real(rest - coordinates[j] * half) > Real(row.radius()) + size_of_real(rest) * 0x1p-200)
      return false;
  }
  return true;
}

Grid::Shear random_shear(Draw& draw, std::size_t size) {
  Grid::Shear shear{std::vector<std::size_t>(size), std::vector<double>(size * size)};
  std::iota(shear.order.begin(), shear.order.end(), 0);
  std::swap(shear.order[draw.below(size)], shear.order[0]);
  for (double& slope : shear.slopes) slope = draw.one_in(3) ? 0 : draw.uniform(-2, 2);
  return shear;
}

/// Few terms make thin sets, and put their corners on the cells' faces.
Set random_member(Draw& draw, const Space& space, std::size_t size, double centre) {
  Set set(space, size);
  set.symbols = space.symbols();
  const int coordinates = std::min(space.layout().variables + set.symbols, draw.one_in(2) ? 4 : 0);
  const int used = coordinates == 0 ? 0 : 1 + draw.below(coordinates);
  for (std::size_t r = 0; r < size; ++r) {
    if (used == 0) space.copy(set[r], view(row_around(draw, space, centre + draw.uniform(), 1)));
    for (int c = 0; c < used; ++c) coordinate_of(space.layout(), set[r], c) = draw.uniform();
    if (used > 0) set[r].centre() = centre + draw.uniform();
    space.measure(set[r]);
    set.known[r] = {space.range(set[r])};
  }
  return set;
}

TEST_CASE("grids keep every member of their sets, however they are cut and sheared") {
  for_all(1500, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const auto size = static_cast<std::size_t>(Draw::choose(1, 3));
    std::vector<std::size_t> rows(size);
    std::iota(rows.begin(), rows.end(), 0);
    Grid grid(rows);
    std::vector<Point> points;
    const double centre = draw.one_in(2) ? 0 : draw.size(0, 20);
    for (int count = Draw::choose(1, 3); count > 0; --count) {
      const Set set = random_member(draw, space, size, centre);
      grid.add(space, set, draw.one_in(4));
      for (int trial = 0; trial < 3; ++trial) {
        const Place place = random_place(draw, space);
        Point& point = points.emplace_back();
        for (std::size_t r = 0; r < size; ++r)
          point.push_back(member_at(draw, space.layout(), set[r], place));
      }
    }
    for (int cuts = Draw::choose(0, 8); cuts > 0; --cuts) {
      const std::size_t row = draw.below(size);
      const double near =
          mpfr_get_d(points[draw.below(points.size())][row].get(), draw.one_in(2) ? MPFR_RNDU : MPFR_RNDD);
      grid.cut(draw.below(grid.regions().size()), row, draw.one_in(2) ? near : centre + draw.uniform());
    }
    for (const Grid::Region& region : grid.regions()) {
      if (region.members.empty()) continue;
      const Grid::Shear shear = random_shear(draw, size);
      Set cell(space, size);
      grid.draw(space, region, shear, cell);
      for (std::size_t r = 0; r < size; ++r) expect_measured(space, cell[r]);
      std::erase_if(points, [&](const Point& point) { return holds(space, cell, shear.order, point); });
    }
    expect(points.empty(), "each point is in some cell");
  });
}

TEST_CASE("grids bound a segment's own coordinate, and any direction, with rounding") {
  for_all(500, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Space space(rig.kernels, rig.layout, 8, default_tuning);
    space.use_symbols(1);
    Set segment(space, 1);
    segment.symbols = 1;
    const double centre = segment[0].centre() = draw.size(0, 20);
    const double half = segment[0].symbols(rig.layout)[0] = draw.uniform(0.1, 1);
    space.measure(segment[0]);
    segment.known[0] = {entire};
    Grid grid({0});
    grid.add(space, segment, true);
    const double at = centre + half * draw.uniform(-0.9, 0.9);
    grid.cut(0, 0, at);
    const double direction = draw.uniform();
    for (const Grid::Region& region : grid.regions()) {
      expect_in((Real(at) - centre) / half, region.parts.at(1), "the coordinate at the cut");
      expect_in(Real(at) * direction, grid.along(region, {&direction, 1}), "the cut along a direction");
    }
  });
}

TEST_CASE("grids cut a slanted line into cells that are as short as their boxes, and stay thin") {
  for_all(20, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Space space(rig.kernels, rig.layout, 8, default_tuning);
    const double slope = draw.uniform(0.5, 2);
    Set line(space, 2);
    line.symbols = 1;
    space.use_symbols(1);
    for (std::size_t r = 0; r < 2; ++r) {
      line[r].symbols(rig.layout)[0] = r == 0 ? 1 : slope;
      space.measure(line[r]);
      line.known[r] = {entire};
    }
    Grid grid({0, 1});
    grid.add(space, line, true);
    grid.cut(0, 0, 0.5);
    Set cell(space, 2);
    grid.draw(space, grid.regions()[1], {{0, 1}, {0, 0, slope, 0}}, cell);
    expect_at_most(width(cell.known[1].range), 0.5 * slope + 1e-12, "the box");
    expect_at_most(coordinate_of(rig.layout, cell[1], 1), 1e-12, "the thickness");
  });
}

}  // namespace
}  // namespace nncs
