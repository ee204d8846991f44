#include "runtime/proof/lanes/block.h"

#include <doctest/doctest.h>

#include "tests/runtime/proof/rig.h"

namespace nncs {
namespace {

/// One row in each lane of a block, as a layer's neurons lie before their activation.
struct RowBlock {
  RowBlock(Space& owner, std::vector<Buffer> lane_rows)
      : space(owner),
        rows(std::move(lane_rows)),
        columns(space.layout().size() + space.symbols()),
        values(columns * lanes) {
    for (int lane = 0; lane < lanes; ++lane) {
      for (int c = 0; c < columns; ++c) values[c * lanes + lane] = rows[lane][place_of(c)];
    }
  }

  [[nodiscard]] int place_of(int column) const {
    const Layout& layout = space.layout();
    return column < layout.size() ? layout.monomials[column].place
                                  : layout.symbols() + column - layout.size();
  }

  void compose(int degree) {
    Buffer scratch(space.layout().compose_scratch(), NAN);
    space.kernels().compose(values.data(), columns, state.coefficients[0].data(), state.scale.data(), degree,
                            scratch.data());
  }

  /// A lane as a row, which must lie within the magnitude that the state claims.
  [[nodiscard]] Buffer result(int lane) const {
    Buffer row(space.stride());
    for (int c = 0; c < columns; ++c) row[place_of(c)] = values[c * lanes + lane];
    row[row_radius] = state.radius[lane];
    space.measure(view(row));
    expect_at_most(row[row_magnitude] * (1 - 0x1p-44), state.magnitude[lane], "the magnitude");
    return row;
  }

  /// Takes the block through an activation as a layer would, with no help from interval arithmetic.
  void activate(Activation::Kind kind) {
    const int order = space.layout().order;
    const LaneRoutines& routines = lane_routines(space.kernels().vector_width);
    std::array<Lanes, 3> sides{};
    for (int lane = 0; lane < lanes; ++lane) sides[0][lane] = rows[lane][row_radius];
    sides[2].fill(infinity);
    space.kernels().measure_block(values.data(), columns, state.norms[0].data());
    expect(routines.bound(state, values.data(), Lanes{}.data(), sides[0].data(), {order, columns + 24.0, 0}),
           "no overflow");
    compose(routines.fit(state, values.data(), kind, order));
  }

  BlockState state{};
  Space& space;
  std::vector<Buffer> rows;
  int columns;
  Buffer values;
};

TEST_CASE("block norms are those of the lanes' rows") {
  for_all(200, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    std::vector<Buffer> rows(lanes);
    for (Buffer& row : rows) row = random_row(draw, space, std::min(draw.scale(), 1e300));
    RowBlock block(space, rows);
    for (Lanes& norm : block.state.norms) norm.fill(NAN);
    space.kernels().measure_block(block.values.data(), block.columns, block.state.norms[0].data());
    const int lane = draw.below(lanes);
    std::array<Real, block_norms> truth;
    for (int c = 1; c < block.columns; ++c) {
      const double coefficient = rows[lane][block.place_of(c)];
      truth.at(c < layout.size() ? block_degree_norms + layout.monomials[c].degree - 1 : block_symbol_norm) +=
          std::abs(coefficient);
      if (c >= layout.size() || !layout.monomials[c].even) continue;
      truth[block_even_sum] += coefficient;
      truth[block_even_norm] += std::abs(coefficient);
    }
    for (int n = 0; n < block_degree_norms + layout.order; ++n) {
      const Real error = size_of_real(truth.at(n) - block.state.norms.at(n)[lane]);
      expect(error <= truth.at(n == block_even_sum ? block_even_norm : n) * block.columns * 0x1p-53,
             "a norm");
    }
  });
}

TEST_CASE("composition with an exact polynomial stays within the chooser's remainder") {
  for_all(500, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    std::vector<Buffer> rows(lanes);
    for (Buffer& row : rows)
      row = random_row(draw, space, draw.one_in(4) ? draw.size(-1074, 10) : draw.size(-6, 0));
    RowBlock block(space, rows);
    const int highest = Draw::choose(1, layout.order);
    std::array<Polynomial<double>, lanes> polynomials{};
    std::array<std::pair<double, double>, lanes> frames{};
    for (int lane = 0; lane < lanes; ++lane) {
      const Buffer& row = rows[lane];
      Argument<double> x{row[row_centre], row[row_radius], row[row_symbol_norm], {}};
      std::copy_n(&row[row_degree_norms], layout.order, x.degree_norms.begin());
      const auto [middle, half] = frames.at(lane) = {draw.uniform(), draw.size(-3, 3)};
      const int degree = 1 + draw.below(highest);
      const double size = std::min(draw.scale(), 1e100);
      for (int j = 0; j <= degree; ++j) polynomials.at(lane)[j] = size * draw.uniform();
      Chooser<double> chooser(x, layout.order, middle, half, 0, infinity);
      chooser.offer(polynomials.at(lane), degree, 0);
      expect(chooser.degree() == degree, "the only fit is kept");
      for (int j = 0; j <= layout.order; ++j) block.state.coefficients[j][lane] = chooser.coefficients()[j];
      block.state.scale[lane] = chooser.scale();
      block.state.radius[lane] = chooser.remainder();
      block.state.magnitude[lane] = chooser.magnitude();
    }
    block.compose(highest);
    for (int lane = 0; lane < lanes; ++lane) {
      const Buffer out = block.result(lane);
      for (int trial = 0; trial < 2; ++trial) {
        const Place place = random_place(draw, space);
        const auto [middle, half] = frames.at(lane);
        const Real s = (member_at(draw, layout, view(rows[lane]), place) - middle) / half;
        Real value;
        for (int j = layout.order; j >= 0; --j) value = value * s + polynomials.at(lane)[j];
        expect_encloses(layout, view(out), place, value, "the polynomial");
      }
    }
  });
}

TEST_CASE("a product of blocks pays for its rounding") {
  for_all(100, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    if (layout.variables == 0 || layout.order < 2) return;
    // For multiples of one variable, every other term of the radius is zero.
    const int linear = layout.monomials[1].place;
    const std::array square{MonomialPair{layout.product(1, 1), lanes, lanes}};
    std::array<std::vector<Buffer>, 2> rows;
    for (std::vector<Buffer>& side : rows) {
      for (int lane = 0; lane < lanes; ++lane)
        side.emplace_back(space.stride())[linear] = draw.uniform(-1, 1) * draw.size(-20, 20);
    }
    std::array blocks{RowBlock(space, rows[0]), RowBlock(space, rows[1])};
    for (RowBlock& block : blocks) {
      space.kernels().measure_block(block.values.data(), block.columns, block.state.norms[0].data());
      block.state.lo.fill(-1e50);
      block.state.hi.fill(1e50);
    }
    const auto factor = [](const RowBlock& block) {
      return BlockFactor{block.values.data(), &block.state, block.columns};
    };
    RowBlock out = blocks[0];
    lane_routines(space.kernels().vector_width)
        .multiply(out.state, out.values.data(), factor(blocks[0]), factor(blocks[1]),
                  {square, layout.order, out.columns});
    for (int lane = 0; lane < lanes; ++lane) {
      const Real exact = Real(rows[0][lane][linear]) * rows[1][lane][linear];
      expect(size_of_real(exact - out.values[square[0].product * lanes + lane]) <= out.state.radius[lane],
             "the rounding of the square");
      expect_at_most(out.state.radius[lane], 0x1p-40 * out.state.magnitude[lane], "the radius");
    }
  });
}

std::pair<Activation::Kind, Op> choose_activation() {
  using Kind = Activation::Kind;
  constexpr std::array<std::pair<Kind, Op>, 3> all{
      {{Kind::relu, Op::relu}, {Kind::sigmoid, Op::sigmoid}, {Kind::tanh, Op::tanh}}};
  return all.at(Draw::choose(0, 2));
}

TEST_CASE("lane fits enclose their activation") {
  for_all(700, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const auto [kind, op] = choose_activation();
    // One wide lane changes how all the others are fitted.
    const int widest = std::array{-1, 0, 4, 150}.at(Draw::choose(0, 3));
    std::vector<Buffer> rows(lanes);
    for (Buffer& row : rows) {
      const double half =
          draw.one_in(6) ? draw.size(-1074, widest) : draw.size(std::min(widest, 4) - 3, std::min(widest, 4));
      const double centre =
          draw.one_in(2) ? half * draw.uniform() : draw.uniform() * draw.size(-2, draw.one_in(8) ? 150 : 3);
      row = row_around(draw, space, centre,
                       draw.one_in(8) ? half * draw.size(0, std::max(widest, 0) / 4) : half);
    }
    RowBlock block(space, rows);
    block.activate(kind);
    std::vector<Place> places(8);
    for (Place& place : places) place = random_place(draw, space);
    for (int lane = 0; lane < lanes; ++lane) {
      const Buffer out = block.result(lane);
      expect(std::isfinite(out[row_magnitude]), "a finite result");
      for (const Place& place : places) {
        const Real y = reference(op, member_at(draw, space.layout(), view(rows[lane]), place));
        expect_in(y, {block.state.lo[lane], block.state.hi[lane]}, name_of(op));
        expect_encloses(space.layout(), view(out), place, y, name_of(op));
      }
    }
  });
}

TEST_CASE("lane fits of a line are close to their true error") {
  for_all(150, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Layout& layout = space.layout();
    if (layout.variables == 0) return;
    const auto [kind, op] = choose_activation();
    std::vector<Buffer> rows(lanes, Buffer(space.stride()));
    const double half = draw.size(-4, 1);
    for (Buffer& row : rows) {
      row[row_centre] = draw.uniform() * (op == Op::relu ? 0.9 * half : 2);
      row[row_header] = half;
    }
    RowBlock block(space, rows);
    block.activate(kind);
    const int lane = draw.below(lanes);
    const Buffer out = block.result(lane);
    Place place = random_place(draw, space);
    double worst = 0;
    for (int i = -50; i <= 50; ++i) {
      place.variables[0] = i / 50.0;
      place.expand(layout);
      const Real y = reference(op, value_at(layout, view(rows[lane]), place));
      expect_encloses(layout, view(out), place, y, name_of(op));
      worst = std::max(worst, size_of_real(y - value_at(layout, view(out), place)).nearest());
    }
    // The bound on the ninth derivative sets a floor.
    expect_at_most(out[row_radius], 3 * worst + std::min(0.1, 3e-4 * std::pow(half, 9)) + 1e-10,
                   "the remainder");
  });
}

}  // namespace
}  // namespace nncs
