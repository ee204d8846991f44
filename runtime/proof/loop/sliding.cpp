#include "runtime/proof/loop/sliding.h"

namespace nncs {

Sliding::Sliding(Workspace& room) : room_(room), model_(room.problem.model) {}

// While it is positive the gap rises at `above` at most. So it either has been positive from the start, or
// has risen from zero.
Interval Sliding::Contact::after(Interval time) const {
  const auto most = [&](double first, double rate) {
    const double moved = (point(rate) * time).hi;
    return std::max({add_up(first, moved), moved, 0.0});
  };
  return {-most(-start.lo, below), most(start.hi, above)};
}

/// The gap's derivative strictly on one side of its surface, over `leaves_`.
Interval Sliding::rate_beside(std::size_t index, Signs side, const Knowledge& knowledge) {
  const Surface& surface = model_.switches[index];
  side_.decisions = knowledge.decisions;
  const NodeId lesser = side == sign::negative ? surface.left : surface.right;
  for (const NodeId id : room_.problem.switch_comparisons[index]) {
    const Node& node = model_.graph.nodes[id];
    side_.decisions.push_back({id, node.op != Op::equal && node.args[0] == lesser ? 1U : 0U});
  }
  Evaluator& evaluator = room_.expressions.over(leaves_, {.knowledge = &side_});
  Interval rate;
  for (std::size_t k = 0; k < surface.leaves.size(); ++k) {
    const Evaluation& slope = evaluator.evaluate(surface.slopes[k]);
    if (!slope.defined()) return entire;
    if (surface.leaves[k] >= model_.states.size()) {
      rate = rate + slope.bounds.range;
      continue;
    }
    const Evaluation& speed = evaluator.evaluate(model_.plant[surface.leaves[k]]);
    if (!speed.defined()) return entire;
    rate = rate + slope.bounds.range * speed.bounds.range;
  }
  return rate;
}

void Sliding::survey(const Branch& branch, Step& step, std::vector<Knowledge::Fact>& fences) {
  contacts_.clear();
  for (std::size_t s = 0; s < model_.switches.size(); ++s) {
    const Surface& surface = model_.switches[s];
    const Interval last = std::exchange(gaps_[s], entire);
    Evaluator& box = step.over(step.span(), false);
    const std::optional<Interval> gap = box.gap(surface.left, surface.right);
    if (!gap || !contains(*gap, 0)) continue;
    // On another surface the flow mixes what it is near by, so the box is taken a little wider.
    leaves_ = box.leaves();
    const auto widen = [](Operand& leaf) {
      leaf = {{{next_down(leaf.bounds.range.lo), next_up(leaf.bounds.range.hi)}}};
    };
    for (std::size_t i = 0; i < model_.states.size(); ++i) {
      if (step.slope(i) != Interval{}) widen(leaves_.values[i]);
    }
    widen(leaves_.time());
    for (std::size_t w = 0; w < model_.disturbances.size(); ++w)
      leaves_.values[room_.problem.first_disturbance() + w] = {{room_.disturbances[w]}};
    const double above = rate_beside(s, sign::positive, branch.knowledge).hi;
    const double below = -rate_beside(s, sign::negative, branch.knowledge).lo;
    if (!(above < infinity && below < infinity)) continue;
    const Interval start =
        step.over(point(step.span().lo), true).gap(surface.left, surface.right).value_or(*gap);
    const Contact& contact = contacts_.emplace_back(Contact{s, intersect(start, last), above, below});
    add_fences(step.over(step.span(), false), surface, contact.after(step.elapsed(step.span())), fences);
  }
}

void Sliding::press(Set& set, const Clock& clock, Interval since) {
  for (const Contact& contact : contacts_) {
    const Surface& surface = model_.switches[contact.surface];
    const Interval allowed = gaps_[contact.surface] = contact.after(since);
    Evaluator& evaluator = room_.read(set, clock, {.spare = 1});
    if (!evaluator.gap(surface.left, surface.right)) continue;
    side_.facts.clear();
    add_fences(evaluator, surface, allowed, side_.facts);
    write_gap(room_.space, evaluator, surface, room_.spare_rows[0]);
    cut_along(room_.space, set, room_.spare_rows[0], allowed);
    narrow_leaves(model_, set, side_.facts);
    side_.facts.clear();
  }
}

}  // namespace nncs
