#include "runtime/proof/loop/outlook.h"

#include <algorithm>
#include <bit>

namespace nncs {
namespace {

/// The chain rule over the step's box, with the slopes that hold for every disturbance and on either side of
/// a switch.
Signs drift_of(const Model& model, const Surface& surface, const Step& step, Evaluator& box, Interval& rate) {
  Signs drift = 0;
  for (std::size_t k = 0; k < surface.leaves.size(); ++k) {
    const Evaluation& slope = box.evaluate(surface.slopes[k]);
    if (!slope.defined()) return sign::any;
    const Interval a = slope.bounds.range;
    const Interval b = surface.leaves[k] < model.states.size() ? step.slope(surface.leaves[k]) : point(1);
    rate = rate + a * b;
    // The terms' signs are exact, where their sum is rounded.
    if ((a.hi > 0 && b.hi > 0) || (a.lo < 0 && b.lo < 0)) drift |= sign::positive;
    if ((a.hi > 0 && b.lo < 0) || (a.lo < 0 && b.hi > 0)) drift |= sign::negative;
  }
  if (rate.lo > 0) return sign::positive;
  return rate.hi < 0 ? sign::negative : drift | sign::zero;
}

bool changes_nothing(const Event& event, Evaluator& evaluator) {
  for (std::size_t k = 0; k < event.targets.size(); ++k) {
    const Bounds& old = evaluator.leaves().values[event.targets[k]].bounds;
    if (!is_exact(old)) return false;
    const Evaluation& value = evaluator.evaluate(event.values[k]);
    if (!value.defined() ||
        compare(Op::equal, old, value.bounds, old.range - value.bounds.range) != Truth::yes)
      return false;
  }
  return true;
}

}  // namespace

bool Outlook::look(Evaluator& evaluator) {
  watched.clear();
  for (std::size_t s = 0; s < reach.size(); ++s) {
    const Signs signs = signs_over(evaluator, model_.surfaces[s], culprit);
    if (signs == 0) return false;
    reach[s] &= signs | start_[s];
  }
  bool matters = false;
  for (std::size_t e = 0; e < model_.events.size(); ++e) {
    if (!triggers_.read(e, reach, drifts).rises) continue;
    for (const std::size_t s : triggers_.surfaces_of[e]) {
      if ((reach[s] & ~triggers_.first_region(s, reach[s])) != 0 && std::ranges::count(watched, s) == 0)
        watched.push_back(s);
    }
    if (matters || changes_nothing(model_.events[e], evaluator)) continue;
    matters = true;
    event = e;
  }
  if (!matters) watched.clear();
  return true;
}

/// Up to a fraction. Boxes first, as they mostly suffice.
bool Outlook::look(Step& step, double to) {
  reach = start_;
  for (std::size_t s = 0; s < reach.size(); ++s) {
    if ((drifts[s] & sign::positive) != 0) reach[s] |= sign::any & -(start_[s] & -start_[s]);
    if ((drifts[s] & sign::negative) != 0) reach[s] |= std::bit_floor(start_[s]) - 1;
  }
  const Interval part{step.span().lo, to};
  return (look(step.over(part, false)) && watched.empty()) || look(step.over(part, true));
}

bool Outlook::survey(Step& step, const std::vector<Signs>& start) {
  start_ = start;
  drifts.clear();
  rates.clear();
  Evaluator& box = step.over(step.span(), false);
  for (const Surface& surface : model_.surfaces)
    drifts.push_back(drift_of(model_, surface, step, box, rates.emplace_back()));
  return look(step, step.span().hi);
}

bool Outlook::has_crossed(Step& step, double fraction, const std::vector<std::size_t>& surfaces) {
  Evaluator& evaluator = step.over(point(fraction), true);
  return std::ranges::any_of(surfaces, [&](std::size_t s) {
    return (signs_over(evaluator, model_.surfaces[s], culprit) &
            (triggers_.region(s, start_[s]) | sign::zero)) == 0;
  });
}

// A set that crosses within one step stays one set, and one that crosses in a short step stays tight.
double Outlook::better_end(Step& step, const Set& set, double natural, bool together, bool first) {
  const Tuning& tuning = room_.space.tuning();
  const auto [from, to] = step.span();
  if (watched.empty()) return to;
  const std::vector<std::size_t> surfaces = watched;
  const auto last_before = [&](Interval range, const auto& is_past) {
    for (int depth = 0; depth < tuning.search_depth; ++depth)
      (is_past(mid(range)) ? range.hi : range.lo) = mid(range);
    return range;
  };
  const double quiet =
      last_before({from, to}, [&](double f) { return !look(step, f) || !watched.empty(); }).lo;
  together = together || step.elapsed(point(to)).hi < set.known[set.lag()].range.lo;
  const bool crosses = together && has_crossed(step, to, surfaces);
  const double crossed =
      crosses ? last_before({quiet, to}, [&](double f) { return has_crossed(step, f, surfaces); }).hi : to;
  look(step, to);
  const double least = tuning.shortest_crossing * natural;
  if (quiet - from > std::max(tuning.least_approach * (crossed - quiet), least)) return quiet;
  if (2 * (crossed - from) < to - from && to - from > 2 * least) return std::max(crossed, from + least);
  if (first && !crosses && to - from > 2 * tuning.first_slice * natural)
    return from + tuning.first_slice * natural;
  const auto moves_far = [&](std::uint32_t leaf) {
    return leaf >= model_.states.size() || magnitude(step.slope(leaf)) * step.elapsed(point(to)).hi >
                                               tuning.least_approach * width(set.known[leaf].range);
  };
  const bool grazes = std::ranges::any_of(watched, [&](std::size_t s) {
    return drifts[s] == sign::any && std::ranges::any_of(model_.surfaces[s].leaves, moves_far);
  });
  return grazes && to - from > tuning.shortest_grazing * natural ? mid(step.span()) : to;
}

}  // namespace nncs
