#include "runtime/proof/loop/period.h"

#include <numeric>

#include "runtime/proof/loop/assign.h"
#include "runtime/proof/loop/record.h"
#include "runtime/proof/loop/start.h"

namespace nncs {

/// The body of the paper's Algorithm 2. A branch that meets a snag is forked, and its parts go on from the
/// same phase.
std::optional<Snag> Period::go_on(Branch& branch) {
  using Phase = Branch::Phase;
  if (branch.phase == Phase::arrive) {
    if (auto snag = monitor_.separate_arrivals(branch, now_)) return snag;
    branch.phase = Phase::control;
  }
  // The inputs: pre-processing, the networks and post-processing, over the set.
  if (branch.phase == Phase::control) {
    if (auto snag = control(branch)) return snag;
    branch.phase = model_.events.empty() ? Phase::plant : Phase::react;
  }
  // The events that this has set off, or the flow.
  while (branch.phase == Phase::react || branch.phase == Phase::fire) {
    if (branch.phase == Phase::react) {
      react(branch);
    } else if (auto snag = fire(branch)) {
      return snag;
    }
    if (branch.failure || branch.phase == Phase::empty) return std::nullopt;
  }
  // The flowpipe under those inputs, checked against the specs as it grows.
  if (branch.phase == Phase::plant) {
    if (auto snag =
            model_.discrete ? assign(room_, branch, clock_, model_.plant, problem_.all_rows) : choose(branch))
      return snag;
    branch.phase = Phase::flow;
  }
  branch.finished = model_.discrete || flow(branch);
  // Its end is the next period's set.
  if (branch.finished && until_ == 1) end(branch);
  return std::nullopt;
}

void Period::advance(std::vector<Branch>& branches) {
  using Phase = Branch::Phase;
  branches.front().finished = false;
  branches.front().slots.clear();
  if (branches.front().phase == Phase::rest) begin(branches.front());
  for (std::size_t i = 0; i < branches.size(); ++i) {
    is_sole_ = i + 1 == branches.size();
    while (branches[i].phase != Phase::empty && !branches[i].failure) {
      if (i > 0 && must_stop(branches[i])) break;
      if (branches[i].phase < Phase::flow && halve(room_, branches, i, no_node)) break;
      const std::optional<Snag> snag = go_on(branches[i]);
      if (!snag) break;
      overcome(branches, i, *snag);
      is_sole_ = i + 1 == branches.size();
    }
    alone_ = alone_ && branches[i].phase == Phase::empty;
    const auto is_live = [](const Branch& branch) { return branch.phase != Phase::empty; };
    if (!offspring_.empty() &&
        std::ranges::count_if(branches, is_live) + offspring_.size() > means_.most_branches) {
      for (Branch& child : offspring_) child.failure = crowding(child);
    }
    std::ranges::move(std::exchange(offspring_, {}), std::back_inserter(branches));
  }
  std::erase_if(branches, [](const Branch& branch) { return branch.phase == Phase::empty; });
}

Doubt Period::crowding(const Branch& branch) const {
  return {Doubt::Cause::branches, problem_.time_at(now_.step, branch.reached),
          model_.events[outlook_.event].condition};
}

double Period::advance_alone(std::vector<Branch>& branches) {
  alone_ = true;
  advance(branches);
  return until_;
}

void Period::overcome(std::vector<Branch>& branches, std::size_t index, const Snag& snag) {
  const bool undefined = snag.status == Evaluation::Status::undefined;
  if (undefined ? halve(room_, branches, index, snag.node) : fork(room_, branches, index, snag)) return;
  Branch& branch = branches[index];
  if (undefined) {
    branch.failure = {Doubt::Cause::undefined, now_.time, snag.node};
  } else if (branch.phase == Branch::Phase::arrive) {
    branch.phase = Branch::Phase::control;
  } else if (!branch.crowded && (branch.phase != Branch::Phase::plant || model_.discrete)) {
    branch.crowded = true;
  } else {
    // A continuous plant's arms cannot be enclosed as one.
    branch.failure = {Doubt::Cause::branches, now_.time, snag.node};
  }
}

Period::Period(Workspace& room, const Task& task, const Guide& guide, std::int64_t number, double until)
    : room_(room),
      problem_(room.problem),
      model_(problem_.model),
      task_(task),
      guide_(guide),
      means_(guide.means()),
      monitor_(room, task.goals, guide),
      now_{number, {}, problem_.time_at(number, 0)},
      clock_(problem_.clock_at(now_)),
      until_(until),
      outlook_(room),
      sliding_(room) {
  room.follow(guide);
}

bool Period::must_stop(Branch& branch) const {
  bool bounded = true;
  for (std::size_t i = 0; i < model_.states.size(); ++i)
    bounded = bounded && branch.set[i].magnitude() < largest_magnitude;
  const Doubt::Cause cause =
      bounded ? guide_.reason_to_stop(branch, room_.space.work) : Doubt::Cause::overflow;
  if (cause != Doubt::Cause::none) branch.failure = {cause, problem_.time_at(now_.step, branch.reached)};
  return cause != Doubt::Cause::none;
}

void Period::check(Branch& branch, const Instant& instant, bool last) {
  if (problem_.specs_read_disturbances) {
    const int segments = task_.scenario != nullptr ? task_.scenario->segments : 1;
    const std::int64_t period = std::min(instant.step, model_.periods() - 1);
    const int segment = period < instant.step ? segments : static_cast<int>(instant.fraction.lo * segments);
    feel_disturbances(room_, task_, branch.set, period, std::min(segment, segments - 1));
  }
  monitor_.at_instant(branch, instant, last);
}

void Period::begin(Branch& branch) {
  const bool separate = problem_.arrivals_fork && means_.separate_arrivals;
  branch.phase = separate ? Branch::Phase::arrive : Branch::Phase::control;
  branch.reached = 0;
  branch.end.clear();
  if (now_.step == 0) check(branch, now_, !problem_.specs_read_inputs);
  if (branch.standing.signs.size() + branch.standing.pending.size() <
      model_.surfaces.size() + model_.events.size()) {
    std::vector<std::size_t> all(model_.surfaces.size());
    std::iota(all.begin(), all.end(), 0);
    branch.standing = {std::vector<Signs>(all.size()), std::vector<Signs>(all.size()),
                       std::vector<bool>(model_.events.size())};
    read_signs(branch, all);
  }
  must_stop(branch);
  draw_disturbances(room_, task_, branch.set, now_.step, false);
}

std::optional<Snag> Period::control(Branch& branch) {
  if (auto snag = assign(room_, branch, clock_, problem_.controller,
                         std::span(problem_.all_rows).subspan(problem_.first_input())))
    return snag;
  if (problem_.specs_read_inputs) check(branch, now_, model_.events.empty());
  if (!model_.events.empty()) read_signs(branch, problem_.triggers.moved_at_samples);
  for (std::size_t row = problem_.first_disturbance(); row < problem_.rows(); ++row)
    forget(room_, branch.set, row);
  if (model_.discrete) draw_disturbances(room_, task_, branch.set, now_.step, true);
  record_sample(room_, task_, branch, now_);
  return std::nullopt;
}

/// The continuous plant's guards.
std::optional<Snag> Period::choose(Branch& branch) {
  if (!problem_.plant_chooses) return std::nullopt;
  Evaluator& evaluator =
      room_.read(branch.set, clock_of(branch),
                 {.may_fork = true, .spare = 1, .ways = means_.ways, .knowledge = &branch.knowledge});
  return snag_in(evaluator, room_.integrator.decide(evaluator, branch.knowledge));
}

Instant Period::next_sample() const {
  const std::int64_t next = now_.step + 1;
  return next == model_.periods() ? model_.horizon : Instant{next, {}, problem_.time_at(next, 0)};
}

void Period::end(Branch& branch) {
  Set& set = branch.set;
  branch.phase = Branch::Phase::rest;
  branch.forget_choices();
  for (std::size_t i = 0; i < model_.states.size(); ++i) {
    set.known[i].range = intersect(set.known[i].range, room_.space.tight_range(set[i]));
    branch.end.push_back(set.known[i].range);
  }
  const bool is_last = now_.step + 1 == model_.periods();
  const Instant then = next_sample();
  check(branch, then, is_last || !problem_.specs_read_inputs);
  if (is_last) record_sample(room_, task_, branch, then);
  for (std::size_t row = problem_.first_input(); row < problem_.rows(); ++row) {
    if (row >= problem_.first_disturbance() || !problem_.is_memory[row - problem_.first_input()])
      forget(room_, set, row);
  }
}

}  // namespace nncs
