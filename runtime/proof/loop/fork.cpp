#include "runtime/proof/loop/fork.h"

namespace nncs {

bool fork(Workspace& room, std::vector<Branch>& branches, std::size_t index, const Snag& snag) {
  const NodeId node = snag.node;
  const std::vector<std::uint32_t> outcomes = snag.evaluator->outcomes(node);
  if (branches.size() + outcomes.size() > room.guide->means().most_branches) return false;
  const int symbols = room.space.symbols();
  // The evaluator's values point into the parent's rows, which stay where they are when it moves.
  Branch parent = std::move(branches[index]);
  parent.forked = true;
  branches[index] = {.phase = Branch::Phase::empty};
  for (std::uint32_t outcome : outcomes) {
    Branch child = parent;
    room.space.count_symbols(symbols);
    const std::vector<Row> constraints = snag.evaluator->assume(node, outcome, child.knowledge);
    if (room.problem.is_timeless[node]) child.lasting.push_back({node, outcome});
    for (const Knowledge::Fact& fact : child.knowledge.facts) {
      const Node& subject = room.problem.series.graph.nodes[fact.node];
      const bool is_chosen = fact.node == node && is_leaf(subject.op);
      if (subject.op < Op::state || (subject.op > Op::input && !is_chosen)) continue;
      const std::size_t row = room.problem.model.leaf_index(subject);
      if (is_chosen) room.space.set_constant(child.set[row], fact.limit.range);
      Bounds& known = child.set.known[row];
      known = fact.upper ? at_most(known, fact.limit) : at_least(known, fact.limit);
    }
    room.space.work += 0.2 * static_cast<double>(child.set.rows.size()) + 500;
    if (contract(room.space, child.set, constraints)) branches.push_back(std::move(child));
  }
  return true;
}

bool halve(Workspace& room, std::vector<Branch>& branches, std::size_t index, NodeId undefined) {
  const std::optional<int> coordinate = room.guide->where_to_cut(room.space, branches[index], undefined);
  if (!coordinate || *coordinate < 0 ||
      *coordinate >= room.space.layout().variables + branches[index].set.symbols ||
      branches.size() + 2 > room.guide->means().most_branches)
    return false;
  Branch parent = std::exchange(branches[index], {.phase = Branch::Phase::empty});
  parent.forked = true;
  // Decided again, the guards contract each half.
  parent.forget_choices();
  room.space.work += 0.2 * static_cast<double>(parent.set.rows.size()) + 500;
  if (Branch lower = parent; keep_half(room.space, lower.set, *coordinate, false))
    branches.push_back(std::move(lower));
  if (keep_half(room.space, parent.set, *coordinate, true)) branches.push_back(std::move(parent));
  return true;
}

}  // namespace nncs
