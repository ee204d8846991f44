#pragma once

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <numeric>
#include <stdexcept>
#include <string>
#include <vector>

#include "model/model.h"

/// The promises of the headers in model/, checked without the frontend's help. The fuzzer shares them.
namespace nncs::model_contract {

inline void insist(bool holds, const char* promise) {
  if (!holds) throw std::logic_error(std::string("broken promise: ") + promise);
}

inline void check_number(const Number& number) {
  const auto [lo, hi] = number.bounds;
  insist(std::isfinite(lo) && std::isfinite(hi), "bounds are finite");
  insist(lo <= number.nearest && number.nearest <= hi, "the nearest double is within the bounds");
  if (!number.exact) return;
  insist(number.exact.den > 0 && std::gcd(number.exact.num, number.exact.den) == 1, "lowest terms");
  // Rounding is monotone, so the rounded quotient cannot pass a double that the true one does not.
  const long double quotient = static_cast<long double>(number.exact.num) / number.exact.den;
  insist(lo <= quotient && quotient <= hi, "the fraction is within the bounds");
}

inline bool reads(const Graph& graph, const std::vector<NodeId>& roots, std::initializer_list<Op> ops) {
  const std::vector<bool> read = reachable(graph, roots);
  for (std::size_t id = 0; id < read.size(); ++id) {
    if (read[id] && std::ranges::find(ops, graph.nodes[id].op) != ops.end()) return true;
  }
  return false;
}

inline std::size_t operands_of(const Node& node, const Model& model) {
  if (is_leaf(node.op) || node.op == Op::truth) return 0;
  if (node.op == Op::select) return 3;
  if (node.op == Op::network) {
    const auto inputs = static_cast<std::size_t>(model.networks.at(node.index).inputs());
    return node.args.size() > inputs ? 2 * inputs : inputs;
  }
  if (node.op == Op::argmax || node.op == Op::lookup) return std::max<std::size_t>(node.args.size(), 2);
  const bool binary = node.op <= Op::div || node.op == Op::min || node.op == Op::max ||
                      node.op == Op::atan2 || (is_condition(node.op) && node.op != Op::negation);
  return binary ? 2 : 1;
}

inline void check_graph(const Graph& graph, const std::vector<NodeId>& roots, const Model& model) {
  for (const Number& constant : graph.constants) check_number(constant);
  for (std::size_t id = 0; id < graph.nodes.size(); ++id) {
    const Node& node = graph.nodes[id];
    insist(node.args.size() == operands_of(node, model), "the number of operands");
    insist(node.origin < model.origins.size(), "origins exist");
    insist(node.op != Op::constant || node.index < graph.constants.size(), "constants exist");
    insist(node.op != Op::state || node.index < model.states.size(), "states exist");
    insist(node.op != Op::input || node.index < model.inputs.size(), "inputs exist");
    insist((node.op != Op::div && node.op != Op::log && node.op != Op::lookup) || node.origin != 0,
           "what has a domain has an origin");
    for (std::size_t i = 0; i < node.args.size(); ++i) {
      insist(node.args[i] < id, "operands come first");
      const Op operand = graph.nodes[node.args[i]].op;
      const bool wants_condition =
          (node.op >= Op::both && node.op <= Op::negation) || (node.op == Op::select && i == 0);
      insist(is_condition(operand) == wants_condition, "conditions and numbers do not mix");
      insist((operand == Op::network) == (node.op == Op::output), "only outputs read a network");
    }
  }
  for (const NodeId root : roots) insist(root < graph.nodes.size(), "roots exist");
  insist(std::ranges::count(reachable(graph, roots), false) == 0, "no node is dead");
}

inline void check_instant(const Instant& instant) {
  const auto [lo, hi] = instant.fraction;
  insist(instant.step >= 0 && ((lo == 0 && hi == 0) || (0 < lo && lo <= hi && hi <= 1)),
         "the form of an instant");
}

inline void check_specs(const Model& model) {
  for (const Spec& spec : model.specs) {
    check_instant(spec.from);
    check_instant(spec.to);
    insist(spec.from.step <= spec.to.step && spec.to.step <= model.horizon.step,
           "windows are within the horizon");
    insist(spec.samples_only || !model.discrete, "a discrete plant has samples only");
    insist(is_condition(model.graph.nodes[spec.condition].op), "a spec is a condition");
  }
}

inline void check_networks(const Model& model) {
  for (const Network& network : model.networks) {
    int width = network.inputs();
    for (const Layer& layer : network.layers) {
      const auto outputs = static_cast<std::size_t>(layer.outputs);
      insist(layer.inputs == width && layer.weights.size() == outputs * width, "the shape of the weights");
      insist(layer.bias.size() == outputs && layer.activations.size() == outputs,
             "one bias and activation each");
      width = layer.outputs;
    }
    for (const Activation& activation : network.activations) {
      if (activation.kind != Activation::Kind::custom) continue;
      check_graph(activation.graph, {static_cast<NodeId>(activation.graph.nodes.size() - 1)}, model);
      for (const Node& node : activation.graph.nodes) {
        insist(node.op == Op::constant || (node.op >= Op::argument && node.op <= Op::max),
               "what an activation holds");
      }
    }
  }
}

/// Throws a `std::logic_error` that names the first promise broken.
inline void check(const Model& model) {
  const Graph& graph = model.graph;
  std::vector<NodeId> observed;
  observed.reserve(model.observables.size());
  for (const Observable& observable : model.observables) observed.push_back(observable.node);
  std::vector<NodeId> roots = observed;
  roots.insert(roots.end(), model.plant.begin(), model.plant.end());
  for (const Input& input : model.inputs) roots.push_back(input.next);
  for (const NodeId root : roots) insist(!is_condition(graph.nodes.at(root).op), "equations are numbers");
  for (const Spec& spec : model.specs) std::ranges::copy(spec.roots(), std::back_inserter(roots));
  std::vector<NodeId> starts;
  for (const Variable& state : model.states) {
    if (state.start) starts.push_back(*state.start);
  }
  for (const Assumption& assumption : model.assumptions) starts.push_back(assumption.condition);
  insist(!reads(graph, starts, {Op::input, Op::disturbance, Op::time, Op::step}), "what a start reads");
  roots.insert(roots.end(), starts.begin(), starts.end());
  for (const Event& event : model.events) {
    insist(event.targets.size() == event.values.size(), "one value per target");
    roots.push_back(event.condition);
    roots.insert(roots.end(), event.values.begin(), event.values.end());
  }
  insist(!reads(graph, roots, {Op::rate}), "derivatives are worked out");
  check_graph(graph, roots, model);
  insist(!reads(graph, roots, {Op::argument}), "only activations have an argument");
  insist(!reads(graph, observed, {Op::disturbance}), "what an observable reads");

  insist(!model.states.empty() && model.plant.size() == model.states.size(), "one equation per state");
  for (std::size_t i = 0; i < model.start_size(); ++i) {
    const Variable& variable = model.start_variable(i);
    check_number(variable.lo);
    check_number(variable.hi);
    insist(variable.uncertain ? variable.lo.bounds.lo <= variable.hi.bounds.hi : variable.lo == variable.hi,
           "intervals are not empty");
  }
  check_number(model.period);
  check_instant(model.horizon);
  insist(model.period.bounds.lo > 0 && model.periods() > 0, "time passes");
  insist(!model.discrete || model.horizon.at_sample(), "a discrete plant ends at a sample");
  check_specs(model);
  check_networks(model);
}

}  // namespace nncs::model_contract
