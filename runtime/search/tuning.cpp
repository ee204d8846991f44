#include "runtime/search/tuning.h"

#include <algorithm>
#include <array>

#include "runtime/proof/kernel/layout.h"

namespace nncs {
namespace {

double call_cost(const Network& network) {
  // An activation that is not built in is interpreted, neuron by neuron.
  const double neuron_cost =
      std::ranges::count(network.activations, Activation::Kind::custom, &Activation::kind) > 0 ? 100 : 10;
  double cost = 0;
  for (const Layer& layer : network.layers) cost += layer.outputs * (0.2 * layer.inputs + neuron_cost);
  return cost;
}

int usual_order_for(int variables) {
  // The most monomials at which to start with order 2, 3 and 4: polynomials no longer than the symbols beside
  // them.
  constexpr std::array<double, 3> most_to_start{300, 130, 36};
  int order = 1;
  while (variables > 0 && order <= std::ssize(most_to_start) &&
         monomial_count(variables, order + 1) <= most_to_start.at(order - 1))
    ++order;
  return order;
}

}  // namespace

int usual_order(const Model& model) {
  return usual_order_for(static_cast<int>(uncertain_variables(model).size()));
}

std::vector<int> automatic_orders(const Model& model) {
  // A higher one tightens a sampled loop's bounds a little, but seldom saves a cut on the way to a horizon.
  constexpr int enough_for_verdicts = 3;
  // One dearer order is kept in reserve, unless splitting would always be the cheaper.
  constexpr double most_in_reserve = 2000;
  const int variables = static_cast<int>(uncertain_variables(model).size());
  const int usual = usual_order_for(variables);
  std::vector orders{usual};
  if (usual > enough_for_verdicts && !model.inputs.empty() && !model.forever)
    orders.insert(orders.begin(), enough_for_verdicts);
  if (variables > 0 && monomial_count(variables, usual + 1) <= most_in_reserve) orders.push_back(usual + 1);
  return orders;
}

double effort_limit(const Model& model) {
  constexpr double two_minutes = 1.2e11;
  return two_minutes * model.settings.effort;
}

bool timeout_lifts_effort(const Model& model) { return model.settings.effort == Settings{}.effort; }

double period_cost(const Model& model) {
  double cost = 2000;
  for (const Network& network : model.networks) cost += call_cost(network);
  return cost;
}

double batch_cost(const Model& model) {
  // A few steps of six stages.
  constexpr double evaluations_per_period = 24;
  double cost = period_cost(model);
  const std::vector<bool> in_plant = reachable(model.graph, model.plant);
  for (std::size_t id = 0; id < in_plant.size() && !model.discrete; ++id) {
    const Node& node = model.graph.nodes[id];
    if (in_plant[id] && node.op == Op::network)
      cost += evaluations_per_period * call_cost(model.networks[node.index]);
  }
  return cost * static_cast<double>(model.periods());
}

int flowpipe_slots(const Model& model) {
  // Fewer boxes would say little about the time between the ends.
  constexpr int fewest_boxes = 8;
  int slots = 1;
  while (!model.discrete && slots * model.periods() < fewest_boxes) slots *= 2;
  return slots;
}

}  // namespace nncs
