#include "runtime/proof/expression/evaluator.h"

// What a `min` or `max` hides needs no Taylor model and no fork, as a range sensor's reach hides a far edge.
namespace nncs {

std::optional<Truth> Evaluator::truth_by_bounds(NodeId id, int& budget) {
  if (has_value(id)) return found(id).truth;
  const Node& node = graph_.nodes[id];
  if (--budget < 0 || node.op == Op::truth) return std::nullopt;
  if (node.op < Op::both) {
    const std::optional<Bounds> a = over_all_arms(node.args[0], budget);
    const std::optional<Bounds> b = over_all_arms(node.args[1], budget);
    return a && b ? std::optional(compare(node.op, *a, *b, a->range - b->range)) : std::nullopt;
  }
  const std::optional<Truth> first = truth_by_bounds(node.args[0], budget);
  if (node.op == Op::negation) return first ? std::optional(opposite(*first)) : std::nullopt;
  const Truth decisive = node.op == Op::both ? Truth::no : Truth::yes;
  if (!first || first == decisive) return first;
  const std::optional<Truth> second = truth_by_bounds(node.args[1], budget);
  return !second || second == decisive || first != Truth::maybe ? second : first;
}

/// In interval arithmetic. Empty if the value may be undefined, or is not worth the trouble.
std::optional<Bounds> Evaluator::over_all_arms(NodeId id, int& budget) {
  if (has_value(id)) return found(id).bounds;
  const Node& node = graph_.nodes[id];
  if (node.op == Op::constant) return bounds_of(graph_.constants[node.index]);
  if (is_leaf(node.op)) return leaves_->values[model_.leaf_index(node)].bounds;
  if (rough_[id].stamp == stamp_ && !ready(id)) return rough_[id].bounds;
  if (--budget < 0 || (node.op > Op::max && node.op != Op::select)) return std::nullopt;
  space_.work += 25;
  const std::optional<Truth> guard =
      node.op == Op::select ? truth_by_bounds(node.args[0], budget) : Truth::maybe;
  if (!guard) return std::nullopt;
  if (guard != Truth::maybe) return over_all_arms(node.args[guard == Truth::yes ? 1 : 2], budget);
  const std::optional<Bounds> a = over_all_arms(node.args[node.op == Op::select ? 1 : 0], budget);
  const std::optional<Bounds> b = node.args.size() == 1 ? a : over_all_arms(node.args.back(), budget);
  if (!a || !b) return std::nullopt;
  const std::optional<Bounds> bounds = node.op == Op::select ? hull(*a, *b) : enclose(node.op, *a, *b);
  if (bounds) std::tie(rough_[id].bounds, rough_[id].stamp) = std::pair(*bounds, stamp_);
  return bounds;
}

/// The operand that a `min` or `max` surely takes, if intervals show that before both have a value.
NodeId Evaluator::dominant_operand(NodeId id) {
  const Node& node = graph_.nodes[id];
  if ((node.op != Op::min && node.op != Op::max) || manner_.surrogates != nullptr) return no_node;
  if (rough_[id].dominant_stamp == stamp_) return rough_[id].dominant;
  const auto is_pending = [&](NodeId arg) { return is_dear_[arg] && !has_value(arg); };
  if (std::ranges::none_of(node.args, is_pending)) return no_node;
  int budget = space_.tuning().most_masked_nodes;
  const std::optional<Bounds> a = over_all_arms(node.args[0], budget);
  const std::optional<Bounds> b = a ? over_all_arms(node.args[1], budget) : std::nullopt;
  if (!a || !b) return no_node;
  const Interval excess = a->range - b->range;
  if (excess.lo < 0 && excess.hi > 0) return no_node;
  rough_[id].dominant_stamp = stamp_;
  return rough_[id].dominant = node.args[(excess.lo >= 0) == (node.op == Op::max) ? 0 : 1];
}

}  // namespace nncs
