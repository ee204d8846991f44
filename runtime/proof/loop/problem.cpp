#include "runtime/proof/loop/problem.h"

#include <algorithm>

namespace nncs {
namespace {

template <class Visit>
void visit_reachable(const Graph& graph, const std::vector<NodeId>& roots, Visit visit) {
  const std::vector<bool> marked = reachable(graph, roots);
  for (std::size_t id = 0; id < marked.size(); ++id) {
    if (marked[id]) visit(graph.nodes[id]);
  }
}

std::vector<NodeId> guards_on_states(const Graph& graph, const std::vector<NodeId>& roots) {
  constexpr std::size_t most = 16;
  const std::vector<bool> used = reachable(graph, roots);
  std::vector<bool> plain(used.size());
  std::vector<NodeId> guards;
  for (NodeId id = 0; id < used.size() && guards.size() < most; ++id) {
    const Node& node = graph.nodes[id];
    const bool plain_operands = std::ranges::all_of(node.args, [&](NodeId arg) { return plain[arg]; });
    plain[id] = is_leaf(node.op) ? node.op <= Op::param : node.op <= Op::max && plain_operands;
    if (used[id] && plain_operands && is_inequality(node.op)) guards.push_back(id);
  }
  return guards;
}

int output_symbols(const Model& model, const std::vector<NodeId>& roots) {
  int all = 0;
  int widest = 0;
  visit_reachable(model.graph, roots, [&](const Node& node) {
    if (node.op != Op::network) return;
    all += model.networks[node.index].outputs();
    widest = std::max(widest, model.networks[node.index].outputs());
  });
  // Networks in different arms of a `cases` do not all run.
  return std::min(all, 2 * widest + 8);
}

}  // namespace

Problem::Problem(const Model& source_model, KernelSource& source)
    : model(source_model),
      networks(pack_networks(model)),
      series(derive_series(model)),
      triggers(model),
      variables(uncertain_variables(model)),
      is_memory(model.inputs.size()),
      is_noise(model.disturbances.size()),
      ridges(find_ridges(model.graph)),
      source_(source) {
  for (std::uint32_t row = 0; row < rows(); ++row) all_rows.push_back(row);
  for (const Input& input : model.inputs) controller.push_back(input.next);
  std::vector<NodeId> roots = controller;
  std::ranges::copy(model.event_roots(), std::back_inserter(roots));
  visit_reachable(model.graph, roots, [&](const Node& node) {
    if (node.op == Op::input) is_memory[node.index] = true;
    if (node.op == Op::disturbance) is_noise[node.index] = true;
    may_branch = may_branch || may_jump(node.op);
  });
  network_symbols =
      std::max(output_symbols(model, roots), model.discrete ? output_symbols(model, model.plant) : 0);
  visit_reachable(model.graph, model.plant,
                  [&](const Node& node) { plant_chooses = plant_chooses || may_jump(node.op); });
  const auto has_choices = [](const Variable& variable) { return !variable.choices.empty(); };
  start_may_be_empty = !model.assumptions.empty() || std::ranges::any_of(model.states, has_choices) ||
                       std::ranges::any_of(model.params, has_choices);
  may_branch = may_branch || plant_chooses || !model.events.empty() || start_may_be_empty ||
               std::ranges::any_of(model.disturbances, has_choices);
  for (const Variable& state : model.states) {
    if (state.start)
      visit_reachable(model.graph, {*state.start},
                      [&](const Node& node) { may_branch = may_branch || may_jump(node.op); });
  }
  roots.insert(roots.end(), model.plant.begin(), model.plant.end());
  guards = guards_on_states(model.graph, roots);
  for (const Surface& surface : model.switches) {
    std::vector<NodeId>& comparisons = switch_comparisons.emplace_back();
    for (NodeId id = 0; id < model.graph.nodes.size(); ++id) {
      const Node& node = model.graph.nodes[id];
      if ((is_inequality(node.op) || node.op == Op::equal) &&
          std::minmax(node.args[0], node.args[1]) == std::minmax(surface.left, surface.right))
        comparisons.push_back(id);
    }
  }
  for (const Node& node : model.graph.nodes) {
    const bool varies = is_leaf(node.op) && node.op != Op::constant && node.op != Op::param;
    is_timeless.push_back(
        !varies && std::ranges::all_of(node.args, [&](NodeId arg) -> bool { return is_timeless[arg]; }));
  }
  for (const Spec& spec : model.specs) {
    states_read.emplace_back();
    spec_reads_time.push_back(false);
    spec_calls_network.push_back(false);
    visit_reachable(model.graph, spec.roots(), [&](const Node& node) {
      if (node.op == Op::state) states_read.back().push_back(node.index);
      if (node.op == Op::time) spec_reads_time.back() = true;
      if (node.op == Op::network) spec_calls_network.back() = true;
      specs_read_inputs = specs_read_inputs || node.op == Op::input;
      specs_read_disturbances = specs_read_disturbances || node.op == Op::disturbance;
    });
    arrivals_fork = arrivals_fork ||
                    (spec.kind == Spec::Kind::eventually && spec.samples_only && !model.disturbances.empty());
    for (NodeId condition : spec.roots())
      ways_to_fail[condition] = conjuncts(model.graph, {condition, false});
    bands.push_back(find_bands(model, {spec.condition, spec.kind == Spec::Kind::eventually}));
  }
  // The controller may set off events, which change states too.
  specs_read_inputs = specs_read_inputs || !model.events.empty();
  // Such a fork comes when the set holds what the controller is about to read, not what the plant feels.
  arrivals_fork = arrivals_fork && !specs_read_disturbances;
  may_branch = may_branch || arrivals_fork;
}

const Problem::Compiled& Problem::compiled(int order) const {
  const std::lock_guard lock(mutex_);
  auto& entry = compiled_.at(order);
  if (!entry)
    entry = std::make_unique<Compiled>(
        Compiled{source_.kernels(order), Layout(static_cast<int>(variables.size()), order)});
  return *entry;
}

double Problem::time_at(std::int64_t period, double fraction) const {
  if (period == model.horizon.step && fraction >= model.horizon.fraction.lo) return model.horizon.time;
  const double periods = static_cast<double>(period) + fraction;
  const Ratio exact = model.period.exact;
  return exact ? periods * static_cast<double>(exact.num) / static_cast<double>(exact.den)
               : periods * model.period.nearest;
}

Clock Problem::clock_at(const Instant& instant) const {
  const auto count = static_cast<double>(instant.step);
  const Ratio whole{instant.step, 1};
  const Bounds step =
      open_clock ? Bounds{{count, infinity}, whole, {}, true} : Bounds{point(count), whole, whole, true};
  const Bounds periods = instant.at_sample() ? step : Bounds{step.range + instant.fraction};
  return {{enclose(Op::mul, periods, bounds_of(model.period)).value_or(Bounds{entire})}, {step}};
}

std::vector<Interval> Problem::initial_box() const {
  std::vector<Interval> box(model.start_size());
  for (std::size_t i = 0; i < box.size(); ++i) box[i] = model.start_variable(i).range();
  return box;
}

}  // namespace nncs
