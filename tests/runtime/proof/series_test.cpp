#include <doctest/doctest.h>

#include "runtime/proof/lanes/approximate.h"
#include "tests/runtime/proof/rig.h"

namespace nncs {
namespace {

constexpr int plant_states = 3;
constexpr int time_order = 5;

/// [k][state]
using Solution = std::vector<std::array<Real, plant_states>>;

/// The solution's Taylor coefficients, from central differences of the plant along the series so far. They
/// use no recurrence, and are good to about 2^-80.
Solution reference_solution(const Model& model, const std::array<Real, plant_states>& start,
                            const Real& held) {
  constexpr double step = 0x1p-44;
  Solution series{start};
  Real divisor = 1;
  for (int k = 0; k < time_order; ++k, divisor = divisor * step * (k + 1)) {
    std::array<Real, plant_states> next;
    double binomial = 1;
    for (int i = 0; i <= k; binomial = binomial * (i - k) / (i + 1), ++i) {
      const std::vector<Real> values = reference(model.graph, [&](const Node& leaf) {
        if (leaf.op == Op::input) return held;
        Real x;
        for (int j = k; j >= 0; --j) x = x * ((0.5 * k - i) * step) + series[j].at(leaf.index);
        return x;
      });
      for (int s = 0; s < plant_states; ++s) next.at(s) += binomial * values[model.plant[s]] / divisor;
    }
    series.push_back(next);
  }
  return series;
}

/// The value of each node of the program as a row; `boxes` has their ranges.
std::vector<Buffer> node_rows(Space& space, const SeriesProgram& program, BoxSeries& boxes,
                              const std::vector<Buffer>& leaves) {
  std::vector<Buffer> rows(program.graph.nodes.size(), poisoned_row(space));
  for (NodeId id = 0; id < rows.size(); ++id) {
    const Node& node = program.graph.nodes[id];
    Row out = view(rows[id]);
    if (node.op == Op::constant) {
      space.set_constant(out, program.graph.constants[node.index].bounds);
      continue;
    }
    if (is_leaf(node.op)) {
      rows[id] = leaves[node.op == Op::input ? plant_states : node.index];
      continue;
    }
    ConstRow a = view(rows[node.args.front()]);
    ConstRow b = view(rows[node.args.back()]);
    if (const std::optional<Surrogate>& kink = boxes.surrogates()[id]) {
      space.sum(out, {scaled(a, kink->first), scaled(b, kink->second)});
    } else if (node.op == Op::add || node.op == Op::sub) {
      space.sum(out, {scaled(a, 1), scaled(b, node.op == Op::add ? 1 : -1)});
    } else if (node.op == Op::mul) {
      space.sum(out, {product(a, b)});
    } else {
      UnaryFunction function(unary_graph(node.op), FitFamily::minimax);
      expect(space.apply(out, function, b, space.range(b)).has_value(), "the plant is defined");
      if (node.op == Op::div) space.sum(out, {product(a, view(Buffer(rows[id])))});
    }
  }
  return rows;
}

/// Runs the recurrences in interval arithmetic over the leaves' ranges.
void expand_boxes(const Space& space, const SeriesProgram& program, BoxSeries& boxes,
                  const std::vector<Buffer>& leaves) {
  for (int s = 0; s < plant_states; ++s) boxes.value(program.stored[s]) = space.range(view(leaves[s]));
  for (NodeId id : boxes.fixed()) boxes.value(id) = space.range(view(leaves[plant_states]));
  expect(!boxes.evaluate() && !boxes.linearise(1e100) && !boxes.evaluate_companions(), "the plant is smooth");
  for (int k = 0; k < time_order; ++k) {
    if (k > 0) boxes.advance(k);
    for (int s = 0; s < plant_states; ++s)
      boxes.coefficient(program.stored[s], k + 1) = boxes.root_coefficient(s, k) / point(k + 1);
  }
}

TEST_CASE("series of a plant with every operation enclose the solution's, as rows and as boxes") {
  for_all(100, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Space space = choose_space(rig);
    const double half = draw.one_in(4) ? 0 : draw.size(-30, -6);
    std::vector<Buffer> leaves(plant_states + 1);
    for (Buffer& leaf : leaves) leaf = row_around(draw, space, draw.uniform(0.3, 0.7), half);
    const SeriesProgram program = derive_series(rig.model.graph, rig.model.plant, plant_states);
    BoxSeries boxes(program, time_order + 1);
    expand_boxes(space, program, boxes, leaves);

    const std::vector<Buffer> values = node_rows(space, program, boxes, leaves);
    Buffer rows((time_order + 1) * program.stored.size() * space.stride(), NAN);
    auto row = [&](int k, std::size_t slot) {
      return Row(&rows[(k * program.stored.size() + slot) * space.stride()]);
    };
    for (std::size_t slot = 0; slot < program.stored.size(); ++slot)
      space.copy(row(0, slot), view(values[program.stored[slot]]));
    for (int s = 0; s < plant_states; ++s) space.copy(row(1, s), view(values[program.roots[s]]));
    std::vector<Weight> weights;
    for (const Interval weight : boxes.weights()) weights.push_back({mid(weight), radius(weight)});
    std::vector<Term> terms(program.terms.size() * time_order);
    const SeriesCall call{rows.data(),    static_cast<std::int64_t>(space.stride()),
                          space.chunks(), weights.data(),
                          terms.data(),   space.scratch(terms.size())};
    for (int k = 1; k < time_order; ++k) rig.kernels.series(&call, k);

    const Place place = random_place(draw, space);
    std::array<Real, plant_states> start;
    for (int s = 0; s < plant_states; ++s) start.at(s) = member_at(draw, rig.layout, view(leaves[s]), place);
    const Solution truth =
        reference_solution(rig.model, start, member_at(draw, rig.layout, view(leaves.back()), place));
    for (int k = 1; k <= time_order; ++k) {
      for (int s = 0; s < plant_states; ++s) {
        const Interval box = boxes.coefficient(program.stored[s], k);
        // Differences of a constant leave a trace of the reference's rounding.
        const Real value = size_of_real(truth[k].at(s)) < 0x1p-70 ? 0 : truth[k].at(s);
        expect_in(value, box, "a coefficient");
        expect_encloses(rig.layout, row(k, s), place, value, "a coefficient");
        const double limit = std::pow(4, k) * (20 * half + 1e-12);
        expect_at_most(width(box), limit, "a box's width");
        expect_at_most(width(space.range(row(k, s))), limit, "a row's width");
      }
    }
  });
}

TEST_CASE("series in boxes keep the rounding of terms that cancel, even with subnormal factors") {
  const SeriesProgram program = derive_series(unary_graph(Op::exp), {1}, 0);
  for_all(500, [&](Draw& draw) {
    BoxSeries boxes(program, 6);
    boxes.value(0) = point(0);
    expect(!boxes.evaluate() && !boxes.linearise(1e100) && !boxes.evaluate_companions(), "exp is smooth");
    // For y = exp(a), y[5] is (a[1] y[4] + 2 a[2] y[3] + ...) / 5, whatever those coefficients are.
    const double slope = draw.one_in(2) ? draw.scale() : 0x1p-1074;
    const double third = draw.size(0, 1000);
    const double fourth = 2 * third * (1 + draw.size(-50, -10));
    boxes.coefficient(0, 1) = point(slope);
    boxes.coefficient(0, 2) = point(-slope);
    boxes.coefficient(1, 3) = point(third);
    boxes.coefficient(1, 4) = point(fourth);
    boxes.advance(5);
    expect_in(slope * (Real(fourth) - 2 * third) / 5, boxes.coefficient(1, 5), "the coefficient");
  });
}

TEST_CASE("plant kernels follow the reference in every lane") {
  for_all(100, [](Draw& draw) {
    const Rig& rig = choose_rig();
    const Model& model = rig.model;
    Buffer leaves((model.start_size() + 3) * lanes);
    for (double& leaf : leaves) leaf = draw.uniform(draw.one_in(8) ? -0.9 : 0.01, 0.9);
    std::vector<double> constants(model.graph.constants.size());
    std::ranges::transform(model.graph.constants, constants.begin(), &Number::nearest);
    Buffer out(plant_states * lanes, NAN);
    rig.kernels.plant(leaves.data(), constants.data(), out.data(), lane_function(rig.kernels.vector_width));
    for (int lane = 0; lane < lanes; ++lane) {
      const std::vector<Real> truth = reference(
          model.graph, [&](const Node& leaf) { return leaves[model.leaf_index(leaf) * lanes + lane]; });
      for (int s = 0; s < plant_states; ++s) {
        const double computed = out[s * lanes + lane];
        expect(truth[model.plant[s]].is_finite() == std::isfinite(computed), "finite exactly where defined");
        if (std::isfinite(computed))
          expect_in(truth[model.plant[s]], around(computed, 1e-13), "a right side");
      }
    }
  });
}

}  // namespace
}  // namespace nncs
