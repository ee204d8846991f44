#include "tests/runtime/proof/rig.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "model/error.h"

namespace nncs {
namespace {

void add_plant(Model& model) {
  Graph& graph = model.graph;
  auto of = [&](Op op, std::vector<NodeId> args) { return graph.add(op, std::move(args)); };
  auto constant = [&](double value) { return graph.add(number_of(value)); };
  const NodeId x = graph.add(Op::state, {}, 0);
  const NodeId y = graph.add(Op::state, {}, 1);
  const NodeId z = graph.add(Op::state, {}, 2);
  const NodeId held = graph.add(Op::input);
  NodeId all = of(Op::div, {y, of(Op::add, {x, constant(1)})});
  for (int i = static_cast<int>(Op::square); i <= static_cast<int>(Op::abs); ++i) {
    const NodeId term = of(Op::mul, {constant(1.0 / i), of(static_cast<Op>(i), {i % 2 == 0 ? x : z})});
    all = of(i % 3 == 0 ? Op::sub : Op::add, {all, term});
  }
  const NodeId minus_y = of(Op::neg, {y});
  const NodeId kinks = of(Op::mul, {of(Op::min, {x, minus_y}), of(Op::max, {z, minus_y})});
  model.plant = {all, of(Op::sub, {kinks, of(Op::mul, {held, of(Op::abs, {minus_y})})}), held};
  model.states.resize(3);
  model.inputs.resize(1);
}

Model rig_model(int variables) {
  Model model;
  add_plant(model);
  model.params.assign(variables, {.uncertain = true});
  // Tiles of 1, 2, 3, 5 and 4 blocks, a short last tile, two ways past the limit on neuron symbols, and
  // a layer with the widest tiles before a narrow one.
  const std::vector<std::vector<int>> shapes{
      {3, 5, 2}, {9, 9, 41, 33, 1}, {1, 900, 1, 1}, {2, 99, 99, 99, 99, 99, 99, 99, 99, 2}, {2, 12, 128, 3}};
  for (const std::vector<int>& sizes : shapes) {
    Network& network = model.networks.emplace_back();
    for (std::size_t i = 1; i < sizes.size(); ++i) network.layers.push_back({sizes[i - 1], sizes[i]});
  }
  return model;
}

std::vector<const char*> runnable_processors() {
  std::vector<const char*> found;
  const Model model;
  for (const char* cpu : {"x86-64", "x86-64-v3", "x86-64-v4"}) {
    try {
      const Jit probe(model, {cpu});
      found.push_back(cpu);
    } catch (const InputError&) {
      break;
    }
  }
  if (found.empty()) found.push_back("host");
  return found;
}

}  // namespace

Rig::Rig(int variables, int order, const char* cpu)
    : model(rig_model(variables)), jit(model, {cpu}), kernels(jit.kernels(order)), layout(variables, order) {}

const Rig& choose_rig() {
  static constexpr std::array<std::pair<int, int>, 6> shapes{
      {{1, 8}, {0, 2}, {2, 1}, {2, 3}, {9, 2}, {3, 5}}};
  static const std::vector<const char*> processors = runnable_processors();
  static std::vector<std::unique_ptr<Rig>> rigs(shapes.size() * processors.size());
  const int shape = Draw::choose(0, shapes.size() - 1);
  const int processor = Draw::choose(0, static_cast<int>(processors.size()) - 1);
  std::unique_ptr<Rig>& rig = rigs[shape * processors.size() + processor];
  if (!rig)
    rig = std::make_unique<Rig>(shapes.at(shape).first, shapes.at(shape).second, processors[processor]);
  return *rig;
}

Space choose_space(const Rig& rig) {
  constexpr std::array counts{0, 1, 2, 7, 24, 40};
  Space space(rig.kernels, rig.layout, 128, default_tuning);
  space.use_symbols(counts.at(Draw::choose(0, counts.size() - 1)), 4);
  return space;
}

Buffer poisoned_row(const Space& space) {
  Buffer row(space.stride(), NAN);
  return row;
}

void fill_row(Draw& draw, const Space& space, Row target, double size) {
  double* row = target.data();
  const Layout& layout = space.layout();
  std::fill_n(row, row_header + space.chunks() * chunk, 0.0);
  const double least = draw.one_in(2) ? 0 : -1;
  const int sparsity = draw.one_in(3) ? 4 : 1;
  auto part = [&](int rarity) { return draw.one_in(rarity) ? size : 0; };
  auto coefficient = [&](double limit) { return draw.one_in(sparsity) ? limit * draw.uniform(least) : 0; };
  const int top = draw.one_in(2) ? 1 : 1 + draw.below(layout.order);
  for (int d = 0; d <= top; ++d) {
    const double limit = d <= 1 ? size - part(5) : part(2);
    for (int m = layout.degree_start[d]; m < layout.degree_start[d + 1]; ++m)
      row[layout.monomials[m].place] = coefficient(limit);
  }
  const double limit = part(3);
  for (int s = 0; s < space.symbols(); ++s) row[layout.symbols() + s] = coefficient(limit);
  row[row_radius] = part(4);
  if (draw.one_in(2)) row[row_radius] *= draw.size(-40, -1);
  space.measure(target);
}

Buffer random_row(Draw& draw, const Space& space, double size) {
  Buffer row = poisoned_row(space);
  fill_row(draw, space, view(row), size);
  return row;
}

Buffer row_around(Draw& draw, const Space& space, double centre, double half) {
  Buffer row = random_row(draw, space, 1);
  const double reach = row[row_spread] + row[row_symbol_norm] + row[row_radius];
  if (reach > 0) {
    for (int i = row_header; i < row_header + space.chunks() * chunk; ++i) row[i] = row[i] / reach * half;
    row[row_radius] = row[row_radius] / reach * half;
  }
  row[row_centre] = centre;
  space.measure(view(row));
  return row;
}

void Place::expand(const Layout& layout) {
  monomials.assign(layout.size(), 1);
  for (int m = 1; m < layout.size(); ++m)
    monomials[m] = monomials[layout.monomials[m].parent] * variables[layout.monomials[m].variable];
}

Place random_place(Draw& draw, const Space& space) {
  const int style = draw.below(5);
  const double common = style == 0 ? draw.sign() : draw.uniform();
  auto coordinate = [&] { return style <= 2 ? common : (style == 3 ? draw.sign() : draw.uniform()); };
  Place place;
  for (int v = 0; v < space.layout().variables; ++v) place.variables.emplace_back(coordinate());
  for (int s = 0; s < space.symbols(); ++s) place.symbols.emplace_back(coordinate());
  place.expand(space.layout());
  return place;
}

Real value_at(const Layout& layout, ConstRow row, const Place& place) {
  Real value;
  auto add = [&](double coefficient, const Real& factor) {
    if (coefficient != 0) value += coefficient * factor;
  };
  for (int m = 0; m < layout.size(); ++m) add(row.coefficient(layout.monomials[m]), place.monomials[m]);
  for (std::size_t s = 0; s < place.symbols.size(); ++s) add(row.symbols(layout)[s], place.symbols[s]);
  return value;
}

Real member_at(Draw& draw, const Layout& layout, ConstRow row, const Place& place) {
  return value_at(layout, row, place) + Real(row.radius()) * draw.within({-1, 1});
}

void expect_encloses(const Layout& layout, ConstRow row, const Place& place, const Real& value,
                     std::string_view what, std::source_location where) {
  if (!std::isfinite(row.magnitude())) return;
  // Less the reference's own rounding.
  const Real distance = size_of_real(value - value_at(layout, row, place)) - Real(row.magnitude()) * 0x1p-230;
  expect_in(distance, {-INFINITY, row.radius()}, what, where);
}

void expect_measured(const Space& space, ConstRow measured) {
  const double* row = measured.data();
  const Layout& layout = space.layout();
  if (!std::isfinite(row[row_magnitude])) return;
  auto norm = [&](int begin, int end) {
    Real sum;
    for (int i = begin; i < end; ++i) {
      if (row[i] != 0) sum += std::abs(row[i]);
    }
    return sum;
  };
  auto expect_bound = [&](int field, const Real& truth) {
    expect_in(truth, {row[field] * (1 - 0x1p-40), row[field]}, "a norm");
  };
  for (int d = 1; d <= layout.order; ++d) {
    const int end = layout.degree_place[d] + layout.degree_start[d + 1] - layout.degree_start[d];
    expect_bound(row_degree_norms + d - 1, norm(layout.degree_place[d], end));
    expect_in(norm(end, layout.degree_place[d + 1]), {0, 0}, "a degree's padding");
  }
  const int end = layout.symbols() + space.symbols();
  expect_in(norm(end, row_header + space.chunks() * chunk), {0, 0}, "the symbols that are not in use");
  expect_bound(row_spread, norm(row_header, layout.symbols()));
  expect_bound(row_symbol_norm, norm(layout.symbols(), end));
  expect_bound(row_magnitude, norm(row_header, end) + std::abs(row[row_centre]) + row[row_radius]);
}

}  // namespace nncs
