#include "runtime/proof/linear/affine.h"

#include <map>

namespace nncs {
namespace {

/// In all rows together. Beyond it the plant would take gigabytes.
constexpr std::size_t most_entries_of_plant = 20'000'000;

std::optional<Interval> constant_at(const Model& model, NodeId id) {
  const Node& node = model.graph.nodes[id];
  return node.op == Op::constant ? std::optional(model.graph.constants[node.index].bounds) : std::nullopt;
}

/// Shows the operands of a node with their weights, and says whether it is their sum.
template <class Visit>
bool visit_summands(const Model& model, const Node& node, Visit visit) {
  if (node.op == Op::add || node.op == Op::sub || node.op == Op::neg) {
    if (node.op != Op::neg) visit(node.args[0], point(1));
    visit(node.args.back(), point(node.op == Op::add ? 1 : -1));
    return true;
  }
  if (node.op == Op::mul || node.op == Op::div) {
    const std::size_t side = node.op == Op::mul && constant_at(model, node.args[0]) ? 0 : 1;
    const std::optional<Interval> factor = constant_at(model, node.args[side]);
    if (!factor || (node.op == Op::div && contains(*factor, 0))) return false;
    visit(node.args[1 - side], node.op == Op::mul ? *factor : point(1) / *factor);
    return true;
  }
  if (node.op != Op::output) return false;
  const Node& call = model.graph.nodes[node.args[0]];
  const Layer& layer = model.networks[call.index].layers.front();
  if (!model.networks[call.index].is_matrix() || std::ssize(call.args) != layer.inputs) return false;
  for (std::size_t j = 0; j < call.args.size(); ++j) {
    const Interval weight = around(layer.weights[node.index * call.args.size() + j], layer.weight_radius);
    if (weight != Interval{}) visit(call.args[j], weight);
  }
  return true;
}

AffinePlant::Equation equation_of(const AffineForm& form, const Model& model) {
  const Interval period = model.period.bounds;
  AffinePlant::Equation equation;
  const auto take = [](Interval entry, UpperBound& size, UpperBound& error) {
    size = sum_up(size, magnitude(entry));
    error = sum_up(error, radius(entry));
    return mid(entry);
  };
  for (const auto& [j, weight] : form.coordinates)
    equation.a.emplace_back(j, take(weight * period, equation.size, equation.error));
  Interval constant = form.constant;
  for (const auto& [w, weight] : form.disturbances) {
    const Interval range = model.disturbances[w].range();
    constant = constant + weight * point(mid(range));
    equation.b.emplace_back(
        w, take(weight * point(radius(range)) * period, equation.force, equation.force_error));
  }
  equation.c = take(constant * period, equation.force, equation.force_error);
  return equation;
}

}  // namespace

std::vector<bool> affine_nodes(const Model& model) {
  std::vector<bool> affine;
  for (const Node& node : model.graph.nodes) {
    bool operands = true;
    const bool is_sum =
        visit_summands(model, node, [&](NodeId arg, Interval) { operands = operands && affine[arg]; });
    affine.push_back(is_sum ? operands : node.op <= Op::time && node.op != Op::input);
  }
  return affine;
}

AffineForm affine_form(const Model& model, std::span<const std::pair<NodeId, Interval>> terms) {
  // From the top down, so that each node is met once.
  std::map<NodeId, Interval, std::greater<>> weights;
  const auto add = [&](NodeId id, Interval weight) { weights[id] = weights[id] + weight; };
  for (const auto& [id, weight] : terms) add(id, weight);
  AffineForm form;
  for (const auto& entry : weights) {
    const Node& node = model.graph.nodes[entry.first];
    const Interval weight = entry.second;
    if (const std::optional<Interval> value = constant_at(model, entry.first)) {
      form.constant = form.constant + weight * *value;
    } else if (node.op == Op::disturbance) {
      form.disturbances.emplace_back(node.index, weight);
    } else if (is_leaf(node.op)) {
      form.coordinates.emplace_back(node.op == Op::time ? model.start_size() : model.leaf_index(node),
                                    weight);
    } else {
      visit_summands(model, node, [&](NodeId arg, Interval factor) { add(arg, weight * factor); });
    }
  }
  return form;
}

std::optional<AffinePlant> AffinePlant::of(const Model& model) {
  const auto is_plain = [](const Variable& variable) { return variable.choices.empty() && !variable.start; };
  if (model.discrete || model.forever || model.horizon.step != 1 || !model.horizon.at_sample() ||
      !model.inputs.empty() || !model.events.empty() || !model.assumptions.empty() ||
      !std::ranges::all_of(model.states, is_plain) || !std::ranges::all_of(model.params, is_plain))
    return std::nullopt;
  const std::vector<bool> affine = affine_nodes(model);
  AffinePlant plant;
  std::size_t entries = 0;
  for (const NodeId law : model.plant) {
    if (!affine[law] || entries > most_entries_of_plant) return std::nullopt;
    const Equation& equation =
        plant.equations.emplace_back(equation_of(affine_form(model, {{{law, point(1)}}}), model));
    entries += equation.a.size() + equation.b.size();
  }
  plant.equations.resize(model.start_size());
  plant.equations.push_back(equation_of({.constant = point(1)}, model));
  for (std::size_t i = 0; i < plant.equations.size(); ++i) {
    const Equation& equation = plant.equations[i];
    if (!(equation.size + equation.force < largest_magnitude)) return std::nullopt;
    double rate = equation.error;
    for (const auto& [j, weight] : equation.a) rate = add_up(rate, j == i ? weight : std::abs(weight));
    plant.growth = std::max(plant.growth, rate);
  }
  return plant;
}

}  // namespace nncs
