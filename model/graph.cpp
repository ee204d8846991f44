#include "model/graph.h"

#include <array>
#include <utility>

namespace nncs {

NodeId Graph::add(Op op, std::vector<NodeId> args, std::uint32_t index, std::uint32_t origin) {
  nodes.push_back({op, index, std::move(args), origin});
  return static_cast<NodeId>(nodes.size() - 1);
}

NodeId Graph::add(const Number& constant) {
  constants.push_back(constant);
  return add(Op::constant, {}, static_cast<std::uint32_t>(constants.size() - 1));
}

std::string_view name_of(Op op) {
  static constexpr std::array names{
      "constant", "state",    "param",  "input",  "disturbance", "time",  "step",       "argument", "add",
      "sub",      "mul",      "div",    "neg",    "square",      "sin",   "cos",        "tan",      "asin",
      "acos",     "atan",     "exp",    "log",    "sqrt",        "tanh",  "sigmoid",    "erf",      "relu",
      "abs",      "min",      "max",    "atan2",  "truth",       "less",  "less_equal", "equal",    "both",
      "either",   "negation", "select", "argmax", "lookup",      "floor", "rate",       "network",  "output"};
  static_assert(names.size() == static_cast<std::size_t>(Op::output) + 1);
  return names.at(static_cast<std::size_t>(op));
}

std::vector<bool> reachable(const Graph& graph, const std::vector<NodeId>& roots) {
  std::vector<bool> marked(graph.nodes.size());
  for (NodeId root : roots) marked[root] = true;
  for (std::size_t id = marked.size(); id-- > 0;) {
    if (!marked[id]) continue;
    for (NodeId arg : graph.nodes[id].args) marked[arg] = true;
  }
  return marked;
}

bool reads(const Graph& graph, const std::vector<NodeId>& roots, Op op) {
  const std::vector<bool> used = reachable(graph, roots);
  for (std::size_t id = 0; id < used.size(); ++id) {
    if (used[id] && graph.nodes[id].op == op) return true;
  }
  return false;
}

}  // namespace nncs
