#include <doctest/doctest.h>

#include "runtime/proof/lanes/block.h"
#include "runtime/proof/taylor/principal_axes.h"
#include "tests/runtime/proof/rig.h"

// Within a network these terms hide behind the rounding of the layers, so each is checked on its own.

namespace nncs {
namespace {

void expect_norm_within(const std::vector<Real>& terms, double bound, std::string_view what) {
  Real norm;
  for (const Real& term : terms) norm += reference(Op::abs, term);
  expect_in(norm, {0, bound}, what);
}

TEST_CASE("directions: a combination is off by no more than it says") {
  for_all(200, [](Draw& draw) {
    const std::size_t rows = Draw::choose(1, 5);
    std::vector<double> row(Draw::choose(1, 20));
    PrincipalAxes axes;
    axes.reset(rows, row.size());
    std::vector<double> weights(rows);
    for (std::size_t i = 0; i < rows; ++i) {
      for (double& entry : row) entry = draw.uniform();
      axes.set_row(i, row.data(), 1);
      weights[i] = draw.uniform();
    }
    axes.find(draw.one_in(2));
    std::vector<double> sum(axes.padded());
    const double bound = axes.combine(sum.data(), weights.data(), 1);
    std::vector<Real> errors(sum.begin(), sum.end());
    for (std::size_t s = 0; s < sum.size(); ++s) {
      for (std::size_t j = 0; j < rows; ++j)
        errors[s] += Real(-weights[j]) * axes.directions()[j * sum.size() + s];
    }
    expect_norm_within(errors, bound, "the rounding");
    expect_at_most(bound, 1e-13, "its bound");
  });
}

TEST_CASE("directions: a small symbol still counts beside large directions that cancel") {
  for_all(50, [](Draw& draw) {
    const Rig& rig = choose_rig();
    const int monomials = rig.layout.size();
    // Two directions that are the same symbol, and one more column.
    const std::array<Lanes, 2> rows{Lanes{1}, Lanes{1}};
    const Coupling coupling{monomials, 0, 2, rows[0].data(), lanes};
    const double large = draw.size(-3, 3);
    const double small = large * draw.size(-70, -56);
    Buffer block(static_cast<std::size_t>(monomials + 3) * lanes);
    for (int c = 0; c < 3; ++c) block[(monomials + c) * lanes] = std::array{large, -large, small}.at(c);
    BlockState state{};
    rig.kernels.measure_block(block.data(), monomials + 3, state.norms[0].data());
    Buffer saved(coupling.scratch());
    lane_routines(rig.kernels.vector_width)
        .save_factors(state, block.data(), coupling, {1, 32}, saved.data());
    expect_in(small, {0, state.norms[block_symbol_norm][0]}, "the symbols' norm");
    expect_at_most(state.norms[block_symbol_norm][0], 1e-12 * large, "the symbols' norm");
  });
}

TEST_CASE("directions: the radius covers the rounding of their products with a variable") {
  for_all(200, [](Draw& draw) {
    const Rig& rig = choose_rig();
    const Coupling coupling{2, 1, 1};
    const double linear = draw.uniform();
    const double direction = draw.uniform();
    Buffer saved(coupling.scratch());
    saved[0] = linear;
    saved[lanes] = direction;
    BlockState state{};
    state.scale[0] = draw.size(-3, 3);
    state.coefficients[2][0] = draw.uniform();
    state.direction_norm[0] = std::abs(direction);
    Buffer block(std::size_t{4} * lanes);
    lane_routines(rig.kernels.vector_width).couple(state, block.data(), coupling, 2, saved.data());
    const Real exact =
        Real(2) * state.coefficients[2][0] * state.scale[0] * state.scale[0] * linear * direction;
    expect_norm_within({exact - block[std::size_t{3} * lanes]}, state.radius[0], "the rounding");
    expect_at_most(state.radius[0], 1e-12, "the radius");
  });
}

}  // namespace
}  // namespace nncs
