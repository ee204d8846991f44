#include <doctest/doctest.h>

#include "tests/runtime/proof/rig.h"

namespace nncs {
namespace {

FitFamily choose_family() { return static_cast<FitFamily>(Draw::choose(0, 2)); }

/// The reciprocal, or an operation with one operand.
Graph choose_function() {
  const int op = Draw::choose(static_cast<int>(Op::div), static_cast<int>(Op::abs));
  return unary_graph(static_cast<Op>(op));
}

Graph random_function(Draw& draw) {
  Graph graph;
  graph.add(Op::argument);
  graph.add(number_of(draw.uniform(-2, 2)));
  for (int left = Draw::choose(1, 6); left > 0; --left) {
    const int count = static_cast<int>(Op::max) - static_cast<int>(Op::add) + 1;
    auto op = static_cast<Op>(static_cast<int>(Op::add) + draw.below(draw.one_in(3) ? 4 : count));
    // Nested exponentials would overflow the reference too.
    if (op == Op::exp && left > 1) op = Op::tanh;
    std::vector<NodeId> args{graph.nodes.size() == 2 ? 0 : static_cast<NodeId>(graph.nodes.size() - 1)};
    if (op <= Op::div || op >= Op::min)
      args.insert(args.begin() + draw.below(2), draw.below(graph.nodes.size()));
    graph.add(op, args);
  }
  return graph;
}

/// Applies the function to the row, given that its values lie in `range`. Empty if there is no fit.
std::optional<Buffer> check_fit(Draw& draw, Space& space, UnaryFunction& function, const Graph& graph,
                                const Buffer& row, Interval range) {
  const bool in_place = draw.one_in(2);
  Buffer out = in_place ? row : poisoned_row(space);
  const std::optional<Interval> values =
      space.apply(view(out), function, view((in_place ? out : row)), range);
  if (!values) return std::nullopt;
  expect_measured(space, view(out));
  for (int trial = 0; trial < 12; ++trial) {
    const Place place = random_place(draw, space);
    const Real x = member_at(draw, space.layout(), view(row), place);
    if (x < range.lo || x > range.hi) continue;
    const Real y = reference(graph, x);
    const std::string_view name = name_of(graph.nodes.back().op);
    expect_in(y, *values, name);
    expect_encloses(space.layout(), view(out), place, y, name);
  }
  return out;
}

void check_random_fits(Draw& draw, const Graph& graph) {
  Space space = choose_space(choose_rig());
  UnaryFunction function(graph, choose_family());
  // Twice, since a function keeps its scratch from one fit to the next.
  for (int round = 0; round < 2; ++round) {
    const double half = draw.one_in(2) ? draw.size(-8, 1) : draw.scale();
    const double centre =
        draw.one_in(2) ? half * draw.uniform(-2, 2) : (draw.one_in(4) ? draw.number() : draw.uniform(-3, 3));
    const Buffer row = row_around(draw, space, centre, half);
    Interval range = space.range(view(row));
    // The side bounds may know more than the Taylor model does.
    if (draw.one_in(4)) range = intersect(range, {draw.one_in(2) ? 0 : draw.within(range), infinity});
    check_fit(draw, space, function, graph, row, range);
  }
}

TEST_CASE("fits of each family enclose each built-in function") {
  for_all(2000, [](Draw& draw) { check_random_fits(draw, choose_function()); });
}

TEST_CASE("fits of each family enclose random expressions") {
  for_all(1000, [](Draw& draw) { check_random_fits(draw, random_function(draw)); });
}

Buffer line_over(const Space& space, Interval range) {
  Buffer row(space.stride());
  row[row_centre] = mid(range);
  row[space.layout().variables > 0 ? row_header : row_radius] = radius(range);
  space.measure(view(row));
  return row;
}

TEST_CASE("fits of smooth functions converge with the order") {
  for_all(400, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Graph graph = choose_function();
    const FitFamily family = choose_family();
    UnaryFunction function(graph, family);
    const double half = draw.size(-14, -6);
    const Interval range = around(draw.uniform(0.4, 0.6), half);
    const std::optional<Buffer> out = check_fit(draw, space, function, graph, line_over(space, range), range);
    expect(out.has_value(), "a fit exists");
    // Every pole is at least 0.35 away. Bernstein's polynomials converge no faster than a chord.
    const int power =
        space.layout().variables == 0 ? 1 : (family == FitFamily::bernstein ? 2 : space.layout().order + 1);
    expect_at_most((*out)[row_radius], 4 * std::pow(half / 0.35, power) + 1e-12, "the remainder");
  });
}

TEST_CASE("fits count the powers that truncation drops") {
  for_all(200, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Graph graph = unary_graph(Op::exp);
    UnaryFunction function(graph, choose_family());
    const Interval range = around(draw.uniform(-1, 1), draw.uniform(0.1, 0.5));
    Buffer row = line_over(space, range);
    // With all of the argument in the top degree, nothing of its square is kept.
    const Layout& layout = space.layout();
    if (layout.variables > 0) std::swap(row[row_header], row[layout.degree_place[layout.order]]);
    space.measure(view(row));
    expect(check_fit(draw, space, function, graph, row, range).has_value(), "a fit exists");
  });
}

TEST_CASE("fits across a kink, and of a root from zero, beat the constant") {
  for_all(400, [](Draw& draw) {
    Space space = choose_space(choose_rig());
    const Op op = std::array{Op::relu, Op::abs, Op::sqrt}.at(Draw::choose(0, 2));
    const Graph graph = unary_graph(op);
    UnaryFunction function(graph, choose_family());
    const double size = draw.size(-30, 30);
    const Interval range{op == Op::sqrt ? 0 : -size * draw.uniform(0.05, 0.5), size};
    const std::optional<Buffer> out = check_fit(draw, space, function, graph, line_over(space, range), range);
    expect(out.has_value(), "a fit exists");
    const double rise = op == Op::sqrt ? std::sqrt(size) : size;
    expect_at_most((*out)[row_radius], (space.layout().variables > 0 ? 0.4 : 0.501) * rise, "the remainder");
  });
}

}  // namespace
}  // namespace nncs
