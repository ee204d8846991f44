#include "runtime/search/falsifier/arms.h"

#include <algorithm>
#include <array>
#include <optional>

#include "runtime/search/simulation/lane_values.h"

namespace nncs {
namespace {

/// Of the controller, and of the plant. Each arm costs a vector of adjoints.
constexpr std::size_t most_arms = 32;

/// Adds the condition that `here` holds and that entry `i` is the first greatest.
NodeId add_greatest(Graph& graph, NodeId here, const std::vector<NodeId>& entries, std::size_t i) {
  for (std::size_t j = 0; j < entries.size(); ++j) {
    if (j != i)
      here =
          graph.add(Op::both, {here, graph.add(j < i ? Op::less : Op::less_equal, {entries[j], entries[i]})});
  }
  return here;
}

/// Adds to a graph, for each arm that `roots` may take, the condition under which they do. Leaves out the
/// arms whose own guards read nothing but the clock.
std::vector<NodeId> add_arm_conditions(Graph& graph, const std::vector<NodeId>& roots) {
  const std::vector<bool> used = reachable(graph, roots);
  const auto size = static_cast<NodeId>(used.size());
  std::vector<bool> steerable(size);
  for (NodeId id = 0; id < size; ++id) {
    const Node& node = graph.nodes[id];
    steerable[id] = (node.op >= Op::state && node.op <= Op::disturbance) ||
                    std::ranges::any_of(node.args, [&](NodeId arg) -> bool { return steerable[arg]; });
  }

  // Users come after their operands, so going backwards meets all the ways to a node before the node.
  const NodeId always = graph.add(Op::truth, {}, 1);
  std::vector<std::optional<NodeId>> evaluated_if(size);
  const auto lead_to = [&](NodeId id, NodeId condition) {
    std::optional<NodeId>& known = evaluated_if[id];
    if (!known || condition == always) {
      known = condition;
    } else if (*known != always && *known != condition) {
      known = graph.add(Op::either, {*known, condition});
    }
  };
  for (NodeId root : roots) lead_to(root, always);
  std::vector<NodeId> conditions;
  std::vector<std::array<NodeId, 3>>
      made;  // The way to a guard, the guard, and the condition of its first arm.
  for (NodeId id = size; id-- > 0;) {
    if (!used[id]) continue;
    const Node node = graph.nodes[id];
    const NodeId here = evaluated_if[id].value_or(always);
    if (node.op == Op::argmax && steerable[id] && conditions.size() + node.args.size() <= most_arms) {
      for (std::size_t i = 0; i < node.args.size(); ++i)
        conditions.push_back(add_greatest(graph, here, node.args, i));
    }
    if (node.op != Op::select || conditions.size() >= most_arms) {
      for (NodeId arg : node.args) lead_to(arg, here);
      continue;
    }
    // Several inputs that one `cases` sets share its arms.
    const NodeId guard = node.args[0];
    auto same = std::ranges::find_if(made, [&](const auto& m) { return m[0] == here && m[1] == guard; });
    if (same == made.end()) {
      const NodeId fails = graph.add(Op::negation, {guard});
      const NodeId first = graph.add(Op::both, {here, guard});
      const NodeId second = graph.add(Op::both, {here, fails});
      if (steerable[guard]) conditions.insert(conditions.end(), {first, second});
      same = made.insert(made.end(), {here, guard, first});
    }
    lead_to(guard, here);
    lead_to(node.args[1], (*same)[2]);
    lead_to(node.args[2], (*same)[2] + 1);
  }
  return conditions;
}

}  // namespace

Arms::Arms(const Model& model) {
  const auto has_arms = [](const Node& node) { return node.op == Op::select || node.op == Op::argmax; };
  if (std::ranges::none_of(model.graph.nodes, has_arms)) return;
  graph = model.graph;
  conditions = add_arm_conditions(graph, controller_roots(model));
  in_controller = conditions.size();
  for (NodeId condition : add_arm_conditions(graph, model.plant)) conditions.push_back(condition);
}

}  // namespace nncs
