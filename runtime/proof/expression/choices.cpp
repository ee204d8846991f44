#include <algorithm>
#include <numeric>

#include "runtime/proof/arithmetic/elementary.h"
#include "runtime/proof/expression/evaluator.h"

// The evaluator's conditions, and the choices that depend on them.

namespace nncs {
namespace {

Evaluation negated(Evaluation condition) {
  condition.truth = opposite(condition.truth);
  condition.bounds.range = -condition.bounds.range;
  condition.inverted = !condition.inverted;
  return condition;
}

}  // namespace

Evaluation Evaluator::comparison(NodeId id) {
  const Node& node = graph_.nodes[id];
  const Operand& a = found(node.args[0]);
  const Operand& b = found(node.args[1]);
  const Operand gap = difference(homes_[id], a, b);
  Interval range = gap.bounds.range;
  Truth truth = compare(node.op, a.bounds, b.bounds, range);
  if (truth == Truth::maybe && gap.row) {
    range = intersect(range, space_.tight_range(gap.row));
    truth = compare(node.op, a.bounds, b.bounds, range);
  }
  const Interval margin = node.op == Op::equal ? -enclose(Op::abs, range).value_or(entire) : -range;
  return {{{margin}, gap.row}, Evaluation::Status::defined, truth, id, node.op != Op::equal};
}

Evaluation Evaluator::connective(const Node& node) const {
  if (node.op == Op::negation) return negated(found(node.args[0]));
  // `either` is `both` with everything negated.
  auto read = [&](const Evaluation& condition) {
    return node.op == Op::either ? negated(condition) : condition;
  };
  Evaluation a = read(found(node.args[0]));
  if (!a.defined() || a.truth == Truth::no) {
    a.bounds.range.lo = -infinity;
    return read(a);
  }
  const Evaluation b = read(found(node.args[1]));
  if (!b.defined()) return a.truth == Truth::maybe && manner_.may_fork ? fork_at(a.culprit) : b;
  Evaluation result = a.truth == Truth::yes || b.truth == Truth::no ? b : a;
  result.sole = result.sole && (a.truth == Truth::yes || b.truth == Truth::yes);
  result.bounds.range = {std::min(a.bounds.range.lo, b.bounds.range.lo),
                         std::min(a.bounds.range.hi, b.bounds.range.hi)};
  return read(result);
}

/// The first and last operand that a lookup may take; empty if its index may be no valid one.
std::optional<std::pair<std::uint32_t, std::uint32_t>> Evaluator::operands_in_reach(
    const Node& lookup) const {
  const Bounds& index = found(lookup.args[0]).bounds;
  const double first = std::ceil(index.range.lo);
  const double last = std::floor(index.range.hi);
  const bool whole = index.whole || index.range.lo == index.range.hi;
  if (!whole || first < 0 || first > last || last + 1 >= static_cast<double>(lookup.args.size()))
    return std::nullopt;
  return std::pair(static_cast<std::uint32_t>(first) + 1, static_cast<std::uint32_t>(last) + 1);
}

bool Evaluator::request_choice(NodeId id, const Node& node) {
  if (const auto outcome = decision(id)) return need(node.args[*outcome]);
  if (need(node.args[0])) return true;
  const Evaluation& key = found(node.args[0]);
  if (!key.defined()) return false;
  if (node.op == Op::select) {
    if (key.truth != Truth::maybe) return need(node.args[key.truth == Truth::yes ? 1 : 2]);
    return (key.sole || !manner_.may_fork) && (need(node.args[1]) || need(node.args[2]));
  }
  const auto reach = operands_in_reach(node);
  if (!reach || (reach->first < reach->second && manner_.may_fork)) return false;
  bool waiting = false;
  for (std::uint32_t i = reach->first; i <= reach->second; ++i) waiting = need(node.args[i]) || waiting;
  return waiting;
}

Evaluation Evaluator::choose(NodeId id, std::uint32_t& operand) {
  if (const auto outcome = decision(id)) {
    operand = *outcome;
    return {};
  }
  const Node& node = graph_.nodes[id];
  const Evaluation& key = ready(node.args[0]) ? found(node.args[0]) : evaluate(node.args[0]);
  if (!key.defined()) return key;
  if (node.op == Op::select) {
    operand = key.truth == Truth::yes ? 1 : 2;
    return key.truth == Truth::maybe ? fork_at(key.culprit) : Evaluation{};
  }
  const auto reach = operands_in_reach(node);
  if (!reach) return undefined_at(id);
  operand = reach->first;
  // A fork on the rounding also narrows what is rounded.
  const Node& index = graph_.nodes[node.args[0]];
  const bool is_rounded =
      reach->first < reach->second && index.op == Op::floor &&
      magnitude(steps_of(found(index.args[0])).range) < static_cast<double>(node.args.size());
  return reach->first < reach->second ? fork_at(is_rounded ? node.args[0] : id) : Evaluation{};
}

/// A node's bounds where an inequality holds, or where it does not.
Bounds Evaluator::bounds_given(NodeId id, const Node& comparison, bool holds, int depth) {
  const Node& node = graph_.nodes[id];
  if (int budget = 0; !has_value(id)) return over_all_arms(id, budget).value_or(Bounds{entire});
  const Bounds& known = found(id).bounds;

  const NodeId lesser = comparison.args[holds ? 0 : 1];
  const NodeId greater = comparison.args[holds ? 1 : 0];
  if (id == lesser) return at_most(known, found(greater).bounds);
  if (id == greater) return at_least(known, found(lesser).bounds);
  if (depth == 0 || is_leaf(node.op) || (manner_.surrogates != nullptr && (*manner_.surrogates)[id]))
    return known;
  std::optional<Bounds> given;
  if (node.op <= Op::max) {
    given = enclose(node.op, bounds_given(node.args.front(), comparison, holds, depth - 1),
                    bounds_given(node.args.back(), comparison, holds, depth - 1));
  } else if (std::uint32_t operand = 0; node.op == Op::select && choose(id, operand).defined()) {
    given = bounds_given(node.args[operand], comparison, holds, depth - 1);
  }
  return given ? at_least(at_most(known, *given), *given) : known;
}

/// Encloses a switch on e <= 0 as one function if its arms meet there. For any k, the arms differ by k e plus
/// a rest, so the value is the second arm plus k min(e, 0) plus something between zero and that rest.
std::optional<Operand> Evaluator::blend(NodeId id, const Evaluation& condition) {
  const Node& node = graph_.nodes[id];
  const Operand& below = found(node.args[condition.inverted ? 2 : 1]);
  const Operand& above = found(node.args[condition.inverted ? 1 : 2]);
  const Evaluation& guard = found(condition.culprit);
  if (!guard.row) return std::nullopt;
  Row rest = homes_[id];
  write(rest, difference(rest, below, above));
  double along = rest.centre() * guard.row.centre();
  double length = guard.row.centre() * guard.row.centre();
  for (int i = 0; i < space_.term_count(); ++i) {
    along += rest.terms()[i] * guard.row.terms()[i];
    length += guard.row.terms()[i] * guard.row.terms()[i];
  }
  const double slope = along / (length + 1e-300);
  space_.sum(rest, {scaled(rest, 1), scaled(guard.row, -slope)});
  const Interval jump = hull(space_.range(rest), point(0));
  const Interval gap = -guard.bounds.range;
  if (!(width(jump) <= space_.tuning().largest_blended_jump * std::abs(slope) * width(gap) +
                           1e-12 * magnitude(above.bounds.range)))
    return std::nullopt;
  space_.sum(spare_[0], {scaled(guard.row, -1)});
  const Operand depth = apply(spare_[1], Op::relu, {{-gap}, spare_[0]});
  if (!depth.row) return std::nullopt;
  combine(rest, above, point(1), depth, point(-slope));
  Space::shift(rest, jump);
  charge(guard.row, space_.tuning().guard_blame);
  return Operand{{}, rest};
}

Evaluation Evaluator::selection(NodeId id) {
  const Node& node = graph_.nodes[id];
  std::uint32_t operand = 0;
  Evaluation choice = choose(id, operand);
  if (choice.defined()) return found(node.args[operand]);
  const Evaluation& condition = found(node.args[0]);
  if (!condition.defined() || (!condition.sole && manner_.may_fork)) return choice;
  const Evaluation& first = found(node.args[1]);
  const Evaluation& second = found(node.args[2]);
  if (!first.defined() || !second.defined())
    return manner_.may_fork ? choice : (first.defined() ? second : first);
  if (!condition.sole) return value_of({hull(first.bounds, second.bounds)});
  const std::optional<Operand> blended = blend(id, condition);
  if (!blended && manner_.may_fork) return choice;
  const Node& guard = graph_.nodes[condition.culprit];
  return value_of({hull(bounds_given(node.args[1], guard, !condition.inverted, space_.tuning().guard_depth),
                        bounds_given(node.args[2], guard, condition.inverted, space_.tuning().guard_depth)),
                   blended ? blended->row : ConstRow()});
}

Evaluation Evaluator::table_entry(NodeId id) {
  const Node& node = graph_.nodes[id];
  std::uint32_t operand = 0;
  Evaluation choice = choose(id, operand);
  if (choice.defined()) return found(node.args[operand]);
  if (manner_.may_fork || choice.status == Evaluation::Status::undefined) return choice;
  Bounds any = found(node.args[operand]).bounds;
  for (std::uint32_t i : outcomes(id)) {
    if (!found(node.args[i]).defined()) return found(node.args[i]);
    any = hull(any, found(node.args[i]).bounds);
  }
  return value_of({any});
}

/// Leaves the positions that may win in `candidates_`.
Evaluation Evaluator::position_of_largest(NodeId id) {
  const std::vector<NodeId>& scores = graph_.nodes[id].args;
  candidates_.resize(scores.size());
  std::iota(candidates_.begin(), candidates_.end(), 0U);
  for (bool with_rows : {false, true}) {
    for (std::size_t c = candidates_.size(); c-- > 0;) {
      const std::uint32_t i = candidates_[c];
      const bool beaten = std::ranges::any_of(candidates_, [&](std::uint32_t j) {
        if (scores[j] == scores[i]) return j < i;
        const Operand& mine = found(scores[i]);
        const Operand& other = found(scores[j]);
        Interval gap = mine.bounds.range - other.bounds.range;
        if (with_rows) {
          const Operand exact = difference(spare_[0], mine, other);
          gap = exact.row ? intersect(gap, space_.tight_range(exact.row)) : gap;
        }
        return compare(j < i ? Op::less_equal : Op::less, mine.bounds, other.bounds, gap) == Truth::yes;
      });
      if (beaten) candidates_.erase(candidates_.begin() + static_cast<std::ptrdiff_t>(c));
    }
  }
  if (candidates_.size() > 1 && manner_.may_fork) return fork_at(id);
  return value_of(
      {hull(bounds_of(number_of(candidates_.front())), bounds_of(number_of(candidates_.back())))});
}

std::vector<std::uint32_t> Evaluator::outcomes(NodeId id) {
  const Node& node = graph_.nodes[id];
  if (is_leaf(node.op) || node.op == Op::floor || node.op == Op::atan2) return jump_outcomes(id);
  if (node.op == Op::argmax) {
    position_of_largest(id);
    return candidates_;
  }
  const auto [first, last] =
      node.op == Op::lookup ? operands_in_reach(node).value_or(std::pair(1U, 0U)) : std::pair(0U, 1U);
  std::vector<std::uint32_t> ways(last + 1 - first);
  std::iota(ways.begin(), ways.end(), first);
  return ways;
}

std::vector<Row> Evaluator::assume(NodeId id, std::uint32_t outcome, Knowledge& knowledge) {
  const Node& node = graph_.nodes[id];
  knowledge.decisions.push_back({id, outcome});
  reserve(constraints_, (node.args.size() + 1) * space_.stride());
  std::vector<Row> rows;
  auto constrain = [&](const Operand& lesser, const Operand& greater) {
    const Row row(constraints_.data() + rows.size() * space_.stride());
    if (!difference(row, lesser, greater).row) return;
    rows.push_back(row);
    charge(row, space_.tuning().guard_blame);
  };
  auto at_most = [&](NodeId lesser, NodeId greater) {
    knowledge.facts.push_back({lesser, found(greater).bounds, true});
    knowledge.facts.push_back({greater, found(lesser).bounds, false});
    constrain(found(lesser), found(greater));
  };
  if (is_leaf(node.op) || node.op == Op::floor || node.op == Op::atan2) {
    const auto [cause, limits] = jump_cause(id, outcome);
    for (bool upper : {false, true}) knowledge.facts.push_back({cause, limits, upper});
    if (cause == id) return rows;
    const Operand& value = found(cause);
    if (value.bounds.range.lo < limits.range.lo) constrain({{point(limits.range.lo)}}, value);
    if (value.bounds.range.hi > limits.range.hi) constrain(value, {{point(limits.range.hi)}});
  } else if (node.op == Op::argmax) {
    for (std::uint32_t rival : candidates_) {
      if (rival != outcome) at_most(node.args[rival], node.args[outcome]);
    }
  } else if (node.op == Op::lookup) {
    const Bounds index = bounds_of(number_of(outcome - 1));
    for (bool upper : {false, true}) knowledge.facts.push_back({node.args[0], index, upper});
  } else {
    if (outcome == 1) at_most(node.args[0], node.args[1]);
    if ((outcome == 1) == (node.op == Op::equal)) at_most(node.args[1], node.args[0]);
  }
  return rows;
}

}  // namespace nncs
