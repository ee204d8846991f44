#include "runtime/search/cover/cutting.h"

namespace nncs {

std::vector<bool> rows_behind(const Problem& problem, std::vector<NodeId> nodes, bool in_time) {
  const Model& model = problem.model;
  const Graph& graph = problem.series.graph;
  std::vector<bool> rows(problem.rows());
  std::vector<bool> seen(graph.nodes.size());
  while (!nodes.empty()) {
    const NodeId id = nodes.back();
    nodes.pop_back();
    if (seen[id]) continue;
    seen[id] = true;
    const Node& node = graph.nodes[id];
    nodes.insert(nodes.end(), node.args.begin(), node.args.end());
    if (node.op >= Op::state && node.op <= Op::disturbance) rows[model.leaf_index(node)] = true;
    if (!in_time || (node.op != Op::state && node.op != Op::input)) continue;
    for (const Event& event : model.events) {
      const auto target = std::ranges::find(event.targets, model.leaf_index(node));
      if (target != event.targets.end())
        nodes.insert(nodes.end(), {event.condition, event.values[target - event.targets.begin()]});
    }
    nodes.push_back(node.op == Op::state ? model.plant[node.index] : model.inputs[node.index].next);
  }
  return rows;
}

std::vector<bool> curved_noise(const Problem& problem) {
  const Model& model = problem.model;
  std::vector<NodeId> roots = problem.controller;
  if (model.discrete) roots.insert(roots.end(), model.plant.begin(), model.plant.end());
  const std::vector<bool> used = reachable(model.graph, roots);
  std::vector<bool> noisy(used.size());
  std::vector<NodeId> curved;
  for (NodeId id = 0; id < used.size(); ++id) {
    const Node& node = model.graph.nodes[id];
    const auto count = std::ranges::count_if(node.args, [&](NodeId arg) -> bool { return noisy[arg]; });
    noisy[id] = node.op == Op::disturbance || (count > 0 && node.op != Op::network);
    const bool bends = node.op == Op::mul   ? count == 2
                       : node.op == Op::div ? noisy[node.args[1]]
                                            : node.op >= Op::square && node.op <= Op::max;
    if (used[id] && noisy[id] && bends) curved.push_back(id);
  }
  std::vector<bool> rows = rows_behind(problem, curved, false);
  std::fill_n(rows.begin(), problem.first_disturbance(), false);
  return rows;
}

std::optional<int> widest_coordinate(const Space& space, const Set& set, const std::vector<bool>& rows) {
  std::vector<double> shares(space.layout().variables + set.symbols);
  for (std::size_t r = 0; r < set.size(); ++r) {
    const ConstRow row = set[r];
    const double size = row.spread() + row.symbol_norm() + row.radius();
    if (!rows[r] || !(size > 1e-9 * row.magnitude() && size < largest_magnitude)) continue;
    // Each row's own size counts a little, so that the cuts take turns.
    const double weight = std::sqrt(size / row.magnitude()) / size;
    for (std::size_t c = 0; c < shares.size(); ++c)
      shares[c] += weight * std::abs(coordinate_of(space.layout(), row, c));
  }
  const auto widest = std::ranges::max_element(shares);
  if (widest == shares.end() || *widest == 0) return std::nullopt;
  return static_cast<int>(widest - shares.begin());
}

}  // namespace nncs
