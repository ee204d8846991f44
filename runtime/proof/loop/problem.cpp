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

bool is_choice(Op op) { return op == Op::select || op == Op::lookup || op == Op::argmax; }

}  // namespace

Problem::Problem(const Model& source_model, KernelSource& source)
    : model(source_model),
      networks(pack_networks(model)),
      series(derive_series(model.graph, model.discrete ? std::vector<NodeId>{} : model.plant,
                           model.states.size())),
      variables(uncertain_variables(model)),
      is_memory(model.inputs.size()),
      is_noise(model.disturbances.size()),
      ridges(find_ridges(model.graph)),
      source_(source) {
  for (const Input& input : model.inputs) controller.push_back(input.next);
  std::vector<NodeId> roots = controller;
  int widest = 0;
  visit_reachable(model.graph, roots, [&](const Node& node) {
    if (node.op == Op::input) is_memory[node.index] = true;
    if (node.op == Op::disturbance) is_noise[node.index] = true;
    may_branch = may_branch || is_choice(node.op);
    if (node.op != Op::network) return;
    network_symbols += model.networks[node.index].outputs();
    widest = std::max(widest, model.networks[node.index].outputs());
  });
  // Networks in different arms of a `cases` do not all run.
  network_symbols = std::min(network_symbols, 2 * widest + 8);

  visit_reachable(model.graph, model.plant,
                  [&](const Node& node) { plant_chooses = plant_chooses || is_choice(node.op); });
  may_branch = may_branch || plant_chooses;
  roots.insert(roots.end(), model.plant.begin(), model.plant.end());
  guards = guards_on_states(model.graph, roots);
  for (const Node& node : model.graph.nodes) {
    const bool varies = is_leaf(node.op) && node.op != Op::constant && node.op != Op::param;
    is_timeless.push_back(
        !varies && std::ranges::all_of(node.args, [&](NodeId arg) -> bool { return is_timeless[arg]; }));
  }
  roots.clear();
  for (const Spec& spec : model.specs) {
    roots.push_back(spec.condition);
    states_read.emplace_back();
    spec_reads_time.push_back(false);
    visit_reachable(model.graph, {spec.condition}, [&](const Node& node) {
      if (node.op == Op::state) states_read.back().push_back(node.index);
      if (node.op == Op::time) spec_reads_time.back() = true;
    });
    arrivals_fork = arrivals_fork ||
                    (spec.kind == Spec::Kind::eventually && spec.samples_only && !model.disturbances.empty());
    may_branch = may_branch || arrivals_fork;
    ways_to_fail.push_back(conjuncts(model.graph, {spec.condition, false}));
    bands.push_back(find_bands(model.graph, {spec.condition, spec.kind == Spec::Kind::eventually}));
  }
  visit_reachable(model.graph, roots,
                  [&](const Node& node) { specs_read_inputs = specs_read_inputs || node.op == Op::input; });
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
  const Bounds step{point(count), whole, whole, true};
  const Bounds periods = instant.at_sample() ? step : Bounds{point(count) + instant.fraction};
  return {{enclose(Op::mul, periods, bounds_of(model.period)).value_or(Bounds{entire})}, {step}};
}

std::vector<Interval> Problem::initial_box() const {
  std::vector<Interval> box(model.start_size());
  for (std::size_t i = 0; i < box.size(); ++i)
    box[i] = {model.start_variable(i).lo.bounds.lo, model.start_variable(i).hi.bounds.hi};
  return box;
}

}  // namespace nncs
