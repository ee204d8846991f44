#include <algorithm>

#include "runtime/proof/loop/assign.h"
#include "runtime/proof/loop/period.h"
#include "runtime/proof/loop/record.h"
#include "runtime/proof/loop/start.h"

// The events of one instant.

namespace nncs {

/// It lasts until the set's symbols change.
Clock Period::clock_of(Branch& branch) {
  Set& set = branch.set;
  if (!set.lags)
    return branch.reached == 0
               ? clock_
               : Clock{problem_.clock_at({now_.step, point(branch.reached)}).time, clock_.step};
  room_.take_up(set, 0);
  const Interval due = problem_.clock_at({now_.step, branch.standing.due}).time.bounds.range;
  const Bounds times = at_least({due - set.known[set.lag()].range}, clock_.time.bounds);
  if (!is_finite(due)) return {{times}, clock_.step};
  time_row_.assign(room_.space.stride(), 0);
  const Row row(time_row_.data());
  room_.space.sum(row, {scaled(set[set.lag()], -1)});
  Space::shift(row, due);
  return {{times, row}, clock_.step};
}

/// After something that these surfaces read has changed.
bool Period::read_signs(Branch& branch, const std::vector<std::size_t>& surfaces) {
  Standing& standing = branch.standing;
  Evaluator& evaluator = room_.read(branch.set, clock_of(branch), {});
  for (const std::size_t s : surfaces) {
    NodeId culprit = no_node;
    standing.before[s] = std::exchange(standing.signs[s], signs_over(evaluator, model_.surfaces[s], culprit));
    if (standing.signs[s] != 0) continue;
    standing.signs[s] = sign::any;
    branch.failure = {Doubt::Cause::undefined, problem_.time_at(now_.step, branch.reached), culprit};
  }
  return !branch.failure;
}

/// Replaces a branch by the trajectories in the first region of a surface, and the others.
void Period::part_by_sign(Branch& branch, std::size_t surface) {
  const Signs signs = branch.standing.signs[surface];
  const Signs first = problem_.triggers.first_region(surface, signs);
  for (const Signs part : {static_cast<Signs>(signs & first), static_cast<Signs>(signs & ~first)}) {
    Branch child = branch;
    child.forked = true;
    child.standing.signs[surface] = part;
    Evaluator& evaluator = room_.read(child.set, clock_of(child), {.spare = 2});
    Sieve sieve(room_);
    if (signs_over(evaluator, model_.surfaces[surface], outlook_.culprit) != 0)
      sieve.require(evaluator, model_.surfaces[surface], part);
    if (sieve.apply(child.set, 2)) offspring_.push_back(std::move(child));
  }
  branch.phase = Branch::Phase::empty;
}

bool Period::count_jump(Branch& branch, std::size_t event) const {
  if (++branch.standing.jumps <= room_.space.tuning().most_jumps) return true;
  branch.failure = {Doubt::Cause::events, problem_.time_at(now_.step, branch.reached),
                    model_.events[event].condition};
  return false;
}

/// Shows the specs a set before or after an event.
void Period::see_jump(Branch& branch) {
  for (GoalState& goal : branch.goals) goal.sides = 0;
  if (!branch.set.lags) return check(branch, now_, false);
  const Interval due = branch.standing.due;
  monitor_.at_moment(branch, now_.step, fractions_of(branch), clock_of(branch));
  if (due != problem_.end_of(now_.step)) return;
  // For some the event may fall on the next sample, where other specs look too.
  Branch punctual = branch;
  room_.take_up(punctual.set, 1);
  Sieve sieve(room_);
  sieve.require(punctual.set[punctual.set.lag()], 1);
  if (punctual.set.known[punctual.set.lag()].range.lo > 0 || !sieve.apply(punctual.set, 1)) return;
  check(punctual, next_sample(), false);
  for (std::size_t g = 0; g < branch.goals.size(); ++g) {
    if (!punctual.goals[g].proved) branch.goals[g] = punctual.goals[g];
  }
}

/// Finds the events that the last change has set off, and goes on to the first that is pending.
void Period::react(Branch& branch) {
  const Triggers& triggers = problem_.triggers;
  Standing& standing = branch.standing;
  std::vector<Signs> before = standing.before;
  for (std::size_t s = 0; s < before.size(); ++s) before[s] = before[s] == 0 ? standing.signs[s] : before[s];
  const auto is_open = [&](std::size_t s, Signs signs) {
    return (signs & ~triggers.first_region(s, signs)) != 0;
  };
  for (std::size_t e = 0; e < model_.events.size(); ++e) {
    const std::vector<std::size_t>& surfaces = triggers.surfaces_of[e];
    if (std::ranges::all_of(surfaces, [&](std::size_t s) { return standing.before[s] == 0; })) continue;
    const Leeway was = triggers.read(e, before);
    const Leeway is = triggers.read(e, standing.signs);
    if (!was.fails || !is.holds) continue;
    if (!was.holds && !is.fails) {
      standing.pending[e] = true;
      continue;
    }
    outlook_.event = e;
    for (const std::size_t s : surfaces) {
      if (is_open(s, standing.signs[s])) return part_by_sign(branch, s);
    }
    // Nothing is left of the old values to tell these apart by.
    const std::size_t s =
        *std::ranges::find_if(surfaces, [&](std::size_t k) { return is_open(k, before[k]); });
    offspring_.push_back(branch);
    standing.before[s] &= triggers.first_region(s, before[s]);
    offspring_.back().standing.before[s] &= ~standing.before[s];
    return;
  }
  std::ranges::fill(standing.before, 0);
  const auto next = std::ranges::find(standing.pending, true);
  if (next != standing.pending.end()) {
    if (!count_jump(branch, next - standing.pending.begin())) return;
    draw_disturbances(room_, task_, branch.set, now_.step, false);
    branch.phase = Branch::Phase::fire;
    return;
  }
  if (!branch.set.lags) {
    standing.jumps = 0;
    check(branch, now_, true);
  }
  branch.phase = Branch::Phase::plant;
}

std::optional<Snag> Period::fire(Branch& branch) {
  std::vector<bool>& pending = branch.standing.pending;
  const auto e = static_cast<std::size_t>(std::ranges::find(pending, true) - pending.begin());
  const Event& event = model_.events[e];
  record_jump(problem_, task_, branch, now_.step, fractions_of(branch));
  if (auto snag = assign(room_, branch, clock_of(branch), event.values, event.targets)) return snag;
  pending[e] = false;
  record_jump(problem_, task_, branch, now_.step, fractions_of(branch));
  for (std::size_t row = problem_.first_disturbance(); row < problem_.rows(); ++row)
    forget(room_, branch.set, row);
  branch.phase = Branch::Phase::react;
  if (read_signs(branch, problem_.triggers.moved_by[e])) see_jump(branch);
  return std::nullopt;
}

}  // namespace nncs
