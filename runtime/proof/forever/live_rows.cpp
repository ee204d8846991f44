#include "runtime/proof/forever/live_rows.h"

#include <algorithm>

namespace nncs {
namespace {

bool is_bounded(Op op) {
  return op == Op::sin || op == Op::cos || op == Op::atan || op == Op::tanh || op == Op::sigmoid ||
         op == Op::erf;
}

/// Defined and continuous for all operands.
bool is_total(Op op) {
  return is_leaf(op) || is_bounded(op) || is_kink(op) || op == Op::exp || (op <= Op::square && op != Op::div);
}

std::vector<NodeId> loop_roots(const Problem& problem) {
  std::vector<NodeId> roots = problem.model.event_roots();
  roots.insert(roots.end(), problem.controller.begin(), problem.controller.end());
  roots.insert(roots.end(), problem.model.plant.begin(), problem.model.plant.end());
  return roots;
}

std::vector<NodeId> endless_roots(const Model& model) {
  std::vector<NodeId> roots;
  for (const Spec& spec : model.specs) {
    if (spec.endless) std::ranges::copy(spec.roots(), std::back_inserter(roots));
  }
  return roots;
}

/// Marks the rows that the nodes read, and those that their equations do in turn: the plant's, and with
/// `through_jumps` those of the controller and the events.
std::vector<bool> rows_reached(const Problem& problem, std::vector<NodeId> pending, bool through_jumps) {
  const Model& model = problem.model;
  std::vector<bool> rows(problem.first_disturbance());
  std::vector<bool> seen(model.graph.nodes.size());
  while (!pending.empty()) {
    const NodeId id = pending.back();
    pending.pop_back();
    if (seen[id]) continue;
    seen[id] = true;
    const Node& node = model.graph.nodes[id];
    pending.insert(pending.end(), node.args.begin(), node.args.end());
    if (node.op < Op::state || node.op > Op::input) continue;
    rows[model.leaf_index(node)] = true;
    if (node.op == Op::state) pending.push_back(model.plant[node.index]);
    if (!through_jumps) continue;
    if (node.op == Op::input) pending.push_back(problem.controller[node.index]);
    for (const Event& event : model.events) {
      for (std::size_t k = 0; k < event.targets.size(); ++k) {
        if (event.targets[k] == model.leaf_index(node)) pending.push_back(event.values[k]);
      }
    }
  }
  return rows;
}

/// Whether a state's derivative may grow faster than linearly in the states that it both moves and is moved
/// by. `behind` has the rows that each derivative reaches.
bool may_escape(const Model& model, std::size_t state, const std::vector<std::vector<bool>>& behind) {
  constexpr int faster = 2;
  std::vector<int> degrees(model.plant[state] + 1);
  for (NodeId id = 0; id < degrees.size(); ++id) {
    const Node& node = model.graph.nodes[id];
    int degree = node.op == Op::state && behind[state][node.index] && behind[node.index][state] ? 1 : 0;
    for (const NodeId arg : node.args)
      degree = node.op == Op::mul ? degree + degrees[arg] : std::max(degree, degrees[arg]);
    if (node.op == Op::square || node.op == Op::exp) degree *= faster;
    degrees[id] = is_bounded(node.op) ? 0 : std::min(degree, faster);
  }
  return degrees.back() == faster;
}

}  // namespace

// A row that is left out is read only by total functions, in the equations of others that are left out. Where
// some of those move one another, |x'| <= a |x| + b with a and b bounded over any finite time, so none
// escapes.
std::vector<std::size_t> live_rows(const Problem& problem) {
  const Model& model = problem.model;
  std::vector<NodeId> roots = endless_roots(model);
  for (const Event& event : model.events) roots.push_back(event.condition);
  const std::vector<bool> used = reachable(model.graph, loop_roots(problem));
  for (NodeId id = 0; id < used.size(); ++id) {
    const Node& node = model.graph.nodes[id];
    if (used[id] && !is_total(node.op)) roots.push_back(node.op == Op::div ? node.args[1] : id);
  }
  std::vector<std::vector<bool>> behind;
  for (std::size_t i = 0; i < model.states.size() && !model.discrete; ++i)
    behind.push_back(rows_reached(problem, {model.plant[i]}, false));
  for (std::size_t i = 0; i < behind.size(); ++i) {
    if (may_escape(model, i, behind)) roots.push_back(model.plant[i]);
  }
  const std::vector<bool> live = rows_reached(problem, roots, true);
  std::vector<std::size_t> rows;
  for (std::size_t r = 0; r < live.size(); ++r) {
    if (live[r] && (r < problem.first_input() || problem.is_memory[r - problem.first_input()]))
      rows.push_back(r);
  }
  return rows;
}

bool reads_clock(const Problem& problem) {
  std::vector<NodeId> roots = loop_roots(problem);
  std::ranges::copy(endless_roots(problem.model), std::back_inserter(roots));
  return reads(problem.model.graph, roots, Op::time) || reads(problem.model.graph, roots, Op::step);
}

bool is_always_defined(const Graph& graph, NodeId root) {
  const std::vector<bool> used = reachable(graph, {root});
  for (NodeId id = 0; id < used.size(); ++id) {
    const Op op = graph.nodes[id].op;
    if (used[id] && !is_total(op) && !is_condition(op)) return false;
  }
  return true;
}

}  // namespace nncs
