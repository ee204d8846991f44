#include "runtime/proof/loop/band.h"

#include <algorithm>

namespace nncs {
namespace {

/// Empty if there are too many to be worth pairing.
std::vector<NodeId> conjuncts(const Graph& graph, NodeId condition) {
  std::vector<NodeId> parts{condition};
  for (std::size_t i = 0; i < parts.size();) {
    if (parts.size() > 4 * max_bands) return {};
    const Node& node = graph.nodes[parts[i]];
    if (node.op == Op::both) {
      parts[i] = node.args[0];
      parts.push_back(node.args[1]);
    } else {
      ++i;
    }
  }
  return parts;
}

bool is_continuous(const Graph& graph, NodeId value) {
  const std::vector<bool> used = reachable(graph, {value});
  for (std::size_t id = 0; id < used.size(); ++id) {
    const Op op = graph.nodes[id].op;
    if (used[id] && (op == Op::input || op == Op::step || op > Op::max)) return false;
  }
  return true;
}

}  // namespace

std::vector<Band> find_bands(const Graph& graph, NodeId condition) {
  const std::vector<NodeId> parts = conjuncts(graph, condition);
  std::vector<Band> bands;
  auto add = [&](NodeId lo, NodeId value, NodeId hi, NodeId first, NodeId second) {
    if (graph.nodes[lo].op != Op::constant || graph.nodes[hi].op != Op::constant || bands.size() == max_bands)
      return;
    Band band{value, graph.constants[graph.nodes[lo].index].bounds.hi,
              graph.constants[graph.nodes[hi].index].bounds.lo};
    // The band must not be empty. An equation's is its one value.
    if ((first != second && band.above >= band.below) || !is_continuous(graph, value)) return;
    std::ranges::copy_if(parts, std::back_inserter(band.others),
                         [&](NodeId part) { return part != first && part != second; });
    bands.push_back(std::move(band));
  };
  auto is_inequality = [](const Node& node) { return node.op == Op::less || node.op == Op::less_equal; };
  for (NodeId first : parts) {
    const Node& lower = graph.nodes[first];
    if (lower.op == Op::equal) {
      add(lower.args[0], lower.args[1], lower.args[0], first, first);
      add(lower.args[1], lower.args[0], lower.args[1], first, first);
    }
    for (NodeId second : parts) {
      const Node& upper = graph.nodes[second];
      if (first != second && is_inequality(lower) && is_inequality(upper) && lower.args[1] == upper.args[0]) {
        add(lower.args[0], lower.args[1], upper.args[1], first, second);
      }
    }
  }
  return bands;
}

}  // namespace nncs
