#include "model/unary.h"

#include <algorithm>
#include <map>

#include "model/series.h"

namespace nncs {
namespace {

/// In nodes. A larger function is dear to fit.
constexpr std::size_t largest_ridge = 64;

bool is_continuous_operation(Op op) { return !is_leaf(op) && op <= Op::max; }

/// The z of log(1 + exp(z)).
NodeId softplus_operand(const Graph& graph, const Node& node) {
  if (node.op != Op::log || graph.nodes[node.args[0]].op != Op::add) return no_node;
  const std::vector<NodeId>& summands = graph.nodes[node.args[0]].args;
  for (std::size_t k = 0; k < 2; ++k) {
    const Node& one = graph.nodes[summands[k]];
    const Node& power = graph.nodes[summands[1 - k]];
    if (one.op == Op::constant && graph.constants[one.index].bounds == Interval{1, 1} && power.op == Op::exp)
      return power.args[0];
  }
  return no_node;
}

bool is_minus_size(const Graph& graph, NodeId id) {
  return graph.nodes[id].op == Op::neg && graph.nodes[graph.nodes[id].args[0]].op == Op::abs;
}

/// Empty if it is too large.
std::optional<Graph> function_between(const Graph& graph, NodeId source, NodeId root) {
  std::map<NodeId, NodeId> copies;
  for (std::vector<NodeId> pending{root}; !pending.empty();) {
    const NodeId id = pending.back();
    pending.pop_back();
    if (copies.emplace(id, 0).second && id != source)
      pending.insert(pending.end(), graph.nodes[id].args.begin(), graph.nodes[id].args.end());
    if (copies.size() > largest_ridge) return std::nullopt;
  }
  Graph function;
  for (auto& [id, copy] : copies) {
    Node node = graph.nodes[id];
    if (id == source) {
      copy = function.add(Op::argument);
    } else if (node.op == Op::constant) {
      copy = function.add(graph.constants[node.index]);
    } else {
      for (NodeId& arg : node.args) arg = copies.at(arg);
      copy = function.add(node.op, node.args);
    }
  }
  return function;
}

/// The nearest node through which all of both depend on the leaves.
NodeId common_source(const std::vector<NodeId>& sources, NodeId a, NodeId b) {
  for (std::size_t steps = 0; a != b; ++steps) {
    if (a == no_node || b == no_node || steps > largest_ridge) return no_node;
    NodeId& later = a > b ? a : b;
    later = sources[later];
  }
  return a;
}

}  // namespace

std::vector<Ridge> find_ridges(const Graph& graph) {
  std::vector<NodeId> sources(graph.nodes.size(), no_node);
  std::vector<NodeId> candidates;
  for (NodeId id = 0; id < sources.size(); ++id) {
    const Node& node = graph.nodes[id];
    if (!is_continuous_operation(node.op)) continue;
    NodeId a = node.args.front();
    NodeId b = node.args.back();
    if (graph.nodes[a].op == Op::constant) a = b;
    if (graph.nodes[b].op == Op::constant) b = a;
    const NodeId exponent = softplus_operand(graph, node);
    sources[id] = exponent != no_node ? exponent : common_source(sources, a, b);
    if (sources[id] != no_node && (a != b || exponent != no_node)) candidates.push_back(id);
  }
  std::vector<Ridge> ridges;
  std::vector<bool> inner(sources.size());
  for (auto id = candidates.rbegin(); id != candidates.rend(); ++id) {
    std::optional<Graph> function = inner[*id] ? std::nullopt : function_between(graph, sources[*id], *id);
    if (!inner[*id] && !function) continue;
    for (NodeId arg : graph.nodes[*id].args) inner[arg] = inner[arg] || sources[arg] == sources[*id];
    if (function) ridges.push_back({*id, sources[*id], std::move(*function)});
  }
  return ridges;
}

std::optional<Graph> without_overflow(const Graph& function) {
  Graph safe{{}, function.constants};
  std::vector<NodeId> copies;
  bool changed = false;
  for (Node node : function.nodes) {
    const NodeId operand = softplus_operand(function, node);
    if (operand != no_node && !is_minus_size(function, operand)) {
      // log(1 + exp(z)) = relu(z) + log(1 + exp(-|z|))
      const NodeId z = copies[operand];
      const NodeId power = safe.add(Op::exp, {safe.add(Op::neg, {safe.add(Op::abs, {z})})});
      const NodeId rest = safe.add(Op::log, {safe.add(Op::add, {power, safe.add(number_of(1))})});
      copies.push_back(safe.add(Op::add, {rest, safe.add(Op::relu, {z})}));
      changed = true;
      continue;
    }
    for (NodeId& arg : node.args) arg = copies[arg];
    copies.push_back(safe.add(node.op, node.args, node.index, node.origin));
  }
  return changed ? std::optional(safe) : std::nullopt;
}

}  // namespace nncs
