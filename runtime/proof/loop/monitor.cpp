#include "runtime/proof/loop/monitor.h"

#include <algorithm>

namespace nncs {
namespace {

/// An `eventually always` has to be defined from the start.
Instant opening_of(const Spec& spec) { return spec.lasting ? Instant{} : spec.from; }

bool counts_for(const Spec& spec, const Instant& instant) {
  if (!instant.at_sample()) return spec.to == instant;
  const Instant from = opening_of(spec);
  const bool started = instant.step > from.step || (instant.step == from.step && from.at_sample());
  return started && instant.step <= spec.to.step;
}

/// The part of some fractions of a period that may belong to a spec's window, and the part that surely does.
struct Overlap {
  Interval outer{1, 0};
  Interval inner{1, 0};
  bool closes = false;  ///< The window ends by then.

  Overlap(const Spec& spec, std::int64_t period, Interval span) {
    const Instant opening = opening_of(spec);
    if (spec.samples_only || period < opening.step || period > spec.to.step) return;
    const Interval from = period == opening.step ? opening.fraction : Interval{};
    const Interval to = period == spec.to.step ? spec.to.fraction : point(1);
    outer = {std::max(span.lo, from.lo), std::min(span.hi, to.hi)};
    inner = {std::max(span.lo, from.hi), std::min(span.hi, to.lo)};
    closes = period == spec.to.step && span.hi >= to.hi;
  }
  [[nodiscard]] bool empty() const { return outer.lo > outer.hi; }
};

}  // namespace

bool Monitor::needs_every_instant(const Goal& goal) const {
  return (problem_.model.specs[goal.spec].kind == Spec::Kind::always) != goal.refute;
}

std::vector<GoalState> Monitor::initial_states() const {
  std::vector<GoalState> states(goals_.size());
  for (std::size_t g = 0; g < states.size(); ++g) {
    states[g].margin = needs_every_instant(goals_[g]) ? infinity : -infinity;
    if (problem_.model.specs[goals_[g].spec].until) states[g].waiting = infinity;
  }
  return states;
}

/// Keeps the slopes of the comparison that was just read.
void Monitor::note_near_miss(GoalState& state, const Reading& reading) {
  state.margin = reading.margin.lo;
  if (!reading.defined || reading.culprit == no_node) return;
  if (const ConstRow row = reading.evaluator->evaluate(reading.culprit).row)
    state.slopes.assign(&row.linear(0), &row.linear(room_.space.layout().variables));
}

void Monitor::witness(GoalState& state, double margin, double time) const {
  state = {.proved = true,
           .margin = std::min(margin, state.waiting.value_or(margin)),
           .time = time,
           .improving = means_.polish && !state.waiting};
}

/// The first instant that meets a condition barely does, so its margin says little. Follow it while it grows.
void Monitor::improve_margin(const Goal& goal, GoalState& state, const Set& set, const Instant& instant) {
  state.improving = false;
  if (!counts_for(problem_.model.specs[goal.spec], instant)) return;
  const Reading reading = reader_.read(room_.expressions.at(set, problem_.clock_at(instant)));
  if (reading.truth == Truth::yes && reading.margin.lo > state.margin)
    witness(state, reading.margin.lo, instant.time);
}

void Monitor::give_up(GoalState& state, const Reading& reading, double time) {
  reading.evaluator->charge_values();
  note_near_miss(state, reading);
  state.doubt = {reading.defined ? Doubt::Cause::too_wide : Doubt::Cause::undefined, time, reading.culprit,
                 -reading.margin.lo};
}

void Monitor::close_window(const Goal& goal, GoalState& state, double time) const {
  if (!state.open()) return;
  state.time = time;
  if (needs_every_instant(goal)) {
    state.proved = !problem_.model.specs[goal.spec].endless;
  } else {
    state.doubt = {Doubt::Cause::too_wide, time, no_node, -state.margin};
  }
}

/// An instant of an `until` at which its second side has settled nothing.
void Monitor::wait_at(const Goal& goal, GoalState& state, const Set& set, const Clock& clock, double time,
                      bool counts) {
  const Until until = problem_.model.specs[goal.spec].until.value_or(Until{});
  reader_.aim_at(goal.refute ? until.before : until.waiting);
  const Reading reading = reader_.read_at(set, clock);
  if (goal.refute) {
    if (counts && reading.truth == Truth::yes)
      witness(state, std::min(state.margin, reading.margin.lo), time);
  } else if (reading.truth == Truth::yes) {
    state.waiting = std::min(state.waiting.value_or(infinity), reading.margin.lo);
  } else {
    give_up(state, reading, time);
  }
}

void Monitor::check_set(const Goal& goal, GoalState& state, const Set& set, const Clock& clock, double time,
                        bool counts) {
  Reading reading = reader_.read_at(set, clock);
  if (needs_every_instant(goal)) {
    // Where the flow is read too, it would only fail a moment later.
    const Spec& spec = problem_.model.specs[goal.spec];
    if (spec.samples_only || spec.from == spec.to) reading = reader_.read_by_cases(reading);
    reading = reader_.read_by_cells(reading);

    state.margin = std::min(state.margin, reading.margin.lo);
    if (reading.truth != Truth::yes) give_up(state, reading, time);
  } else if (reading.truth == Truth::yes) {
    if (counts) witness(state, reading.margin.lo, time);
  } else if (!reading.defined && !goal.refute) {
    give_up(state, reading, time);
  } else if (reading.margin.lo > state.margin) {
    note_near_miss(state, reading);
  }
  if (problem_.model.specs[goal.spec].until && state.open()) wait_at(goal, state, set, clock, time, counts);
}

void Monitor::at_instant(Branch& branch, const Instant& instant, bool last) {
  for (std::size_t g = 0; g < goals_.size(); ++g) {
    const Goal& goal = goals_[g];
    const Spec& spec = problem_.model.specs[goal.spec];
    GoalState& state = branch.goals[g];
    reader_.turn_to(branch, goal, &instant);
    if (state.improving) improve_margin(goal, state, branch.set, instant);
    if (!state.open() || !counts_for(spec, instant)) continue;
    check_set(goal, state, branch.set, problem_.clock_at(instant), instant.time, true);
    const bool more_follows =
        !spec.to.at_sample() && (!spec.samples_only || spec.to == problem_.model.horizon);
    if (last && (!instant.at_sample() || (instant.step == spec.to.step && !more_follows)))
      close_window(goal, state, instant.time);
  }
}

std::optional<Snag> Monitor::separate_arrivals(Branch& branch, const Instant& instant) {
  for (std::size_t g = 0; g < goals_.size(); ++g) {
    const Goal& goal = goals_[g];
    const Spec& spec = problem_.model.specs[goal.spec];
    const bool wanted = spec.kind == Spec::Kind::eventually && !goal.refute && spec.samples_only;
    if (!wanted || !branch.goals[g].open() || !counts_for(spec, instant)) continue;
    Evaluator& evaluator = room_.read(branch.set, problem_.clock_at(instant),
                                      {.may_fork = true, .spare = 1, .knowledge = &branch.knowledge});
    const Evaluation& condition = evaluator.evaluate(spec.condition);
    if (condition.status == Evaluation::Status::fork) return snag_in(evaluator, condition);
    if (condition.defined() && condition.truth == Truth::maybe)
      return snag_in(evaluator, fork_at(condition.culprit));
    if (condition.defined() && condition.truth == Truth::yes) witness(branch.goals[g], 0, instant.time);
  }
  return std::nullopt;
}

/// Bisects the time where the enclosure of a whole part is too wide but that of its middle is not.
void Monitor::prove_throughout(GoalState& state, Step& step, std::int64_t period, Interval part) {
  parts_.assign(1, part);
  for (int checks = 0; !parts_.empty(); ++checks) {
    const Interval now = parts_.back();
    parts_.pop_back();
    Reading reading = reader_.read_over(step, now);
    if (checks > 0) reading = reader_.read_by_cells(reading);
    if (reading.truth == Truth::yes) {
      state.margin = std::min(state.margin, reading.margin.lo);
      continue;
    }
    const double middle = mid(now);
    bool worth_cutting = reading.truth == Truth::maybe && checks < tuning_.most_parts &&
                         width(now) > tuning_.shortest_part * width(part) && !guide_.stop_requested();
    if (worth_cutting) {
      reading = reader_.read_by_cells(reader_.read_over(step, point(middle)));
      worth_cutting = reading.truth == Truth::yes;
    }
    if (!worth_cutting) {
      give_up(state, reading, problem_.time_at(period, middle));
      return;
    }
    parts_.push_back({middle, now.hi});
    parts_.push_back({now.lo, middle});
  }
}

/// Tries the middles of ever shorter parts, those next to the best margin so far first.
void Monitor::find_instant(GoalState& state, Step& step, std::int64_t period, Interval part, int tries) {
  promising_.assign(1, {0, part});
  while (!promising_.empty() && tries-- > 0 && !guide_.stop_requested()) {
    const auto best = std::ranges::max_element(promising_, {}, &std::pair<double, Interval>::first);
    const Interval now = best->second;
    promising_.erase(best);
    const Reading whole = reader_.read_over(step, now);
    const double middle = mid(now);
    if (whole.truth == Truth::no || !(now.lo < middle && middle < now.hi)) continue;
    const Reading reading = reader_.read_over(step, point(middle));
    if (reading.truth == Truth::yes) {
      witness(state, reading.margin.lo, problem_.time_at(period, middle));
      return;
    }
    if (reading.margin.lo > state.margin) note_near_miss(state, reading);
    // The worst trajectory's margin gains at most what the part's margin spans beyond the instant's.
    const double hope = reading.margin.lo + (width(whole.margin) - width(reading.margin));
    if (hope < 0) continue;
    const double rank = std::isfinite(hope) ? hope : width(now);
    promising_.emplace_back(rank, Interval{now.lo, middle});
    promising_.emplace_back(rank, Interval{middle, now.hi});
  }
}

std::uint32_t Monitor::sides_at(const std::vector<Band>& bands, Step& step, double fraction) {
  Evaluator& evaluator = step.over(point(fraction), true);
  std::uint32_t sides = 0;
  for (std::size_t b = 0; b < bands.size(); ++b) {
    const Interval position = position_in(bands[b], evaluator).value_or(entire);
    if (position.hi < bands[b].below) sides |= 1U << (2 * b);
    if (position.lo > bands[b].above) sides |= 2U << (2 * b);
  }
  return sides;
}

/// The intermediate value theorem, over consecutive parts of the window.
void Monitor::follow_bands(const Goal& goal, GoalState& state, Step& step, std::int64_t period,
                           Interval part) {
  const std::vector<Band>& bands = problem_.bands[goal.spec];
  if (bands.empty() || !state.open()) return;
  if (reader_.read_over(step, part).truth == Truth::no) {
    state.sides = 0;
    return;
  }
  const int cuts = tuning_.band_parts;
  state.sides |= sides_at(bands, step, part.lo);
  double from = part.lo;
  for (int cut = 1; cut <= cuts; ++cut) {
    const double to = cut == cuts ? part.hi : std::min(part.lo + width(part) * cut / cuts, part.hi);
    Evaluator& evaluator = step.over({std::exchange(from, to), to}, true);
    for (std::size_t b = 0; b < bands.size(); ++b) {
      const bool others_hold =
          std::ranges::all_of(bands[b].others, [&](Literal other) { return surely(evaluator, other); });
      if (!others_hold || !position_in(bands[b], evaluator)) state.sides &= ~(3U << (2 * b));
    }
    // Strictly past one end, having been short of the other: it was inside before this instant.
    const std::uint32_t now = sides_at(bands, step, to);
    constexpr std::uint32_t below_bits = 0x55555555;
    if ((((state.sides & (now >> 1)) | ((state.sides >> 1) & now)) & below_bits) != 0) {
      witness(state, 0, problem_.time_at(period, to));
      return;
    }
    state.sides |= now;
  }
}

std::optional<Monitor::Obstacle> Monitor::first_failure(
    Interval part, const std::function<std::optional<Reading>(Interval)>& check) {
  parts_.assign(1, part);
  for (int checks = 0; !parts_.empty(); ++checks) {
    const Interval now = parts_.back();
    parts_.pop_back();
    const std::optional<Reading> reading = check(now);
    if (!reading) continue;
    if (checks >= tuning_.most_domain_parts || guide_.stop_requested() ||
        !(width(now) > tuning_.shortest_domain_part * width(part)))
      return Obstacle{now.lo, *reading};
    parts_.push_back({mid(now), now.hi});
    parts_.push_back({now.lo, mid(now)});
  }
  return std::nullopt;
}

/// Where the condition may first be undefined, or what an `until` needs meanwhile may fail.
std::optional<Monitor::Obstacle> Monitor::first_obstacle(const Spec& spec, GoalState& state, Step& step,
                                                         Interval part) {
  return first_failure(part, [&](Interval now) -> std::optional<Reading> {
    if (const Reading reading = reader_.read_over(step, now, true); !reading.defined) return reading;
    if (!spec.until) return std::nullopt;
    reader_.aim_at(spec.until->waiting);
    const Reading reading = reader_.read_over(step, now);
    reader_.aim_at(spec.condition);
    if (reading.truth != Truth::yes) return reading;
    state.waiting = std::min(state.waiting.value_or(infinity), reading.margin.lo);
    return std::nullopt;
  });
}

/// Looks for an instant at which the first side of an `until` fails, up to which the second has.
void Monitor::find_early_failure(const Until& until, GoalState& state, Step& step, std::int64_t period,
                                 Interval outer, Interval inner) {
  GoalState trial{.margin = -infinity, .waiting = state.margin};
  const auto arrival = first_failure(outer, [&](Interval now) -> std::optional<Reading> {
    const Reading reading = reader_.read_over(step, now);
    if (reading.truth != Truth::yes) return reading;
    trial.waiting = std::min(trial.waiting.value_or(infinity), reading.margin.lo);
    return std::nullopt;
  });
  if (arrival) inner.hi = std::min(inner.hi, arrival->fraction);
  reader_.aim_at(until.before);
  if (inner.lo < inner.hi) find_instant(trial, step, period, inner, means_.instant_tries);
  if (trial.proved) state = std::move(trial);
}

void Monitor::over_step(Branch& branch, std::int64_t period, Step& step) {
  const Interval span = step.span();
  for (std::size_t g = 0; g < goals_.size(); ++g) {
    const Goal& goal = goals_[g];
    const Spec& spec = problem_.model.specs[goal.spec];
    GoalState& state = branch.goals[g];
    const Overlap overlap(spec, period, span);
    if (!state.open() || overlap.empty()) continue;
    reader_.turn_to(branch, goal, nullptr);
    const Interval outer = overlap.outer;
    Interval inner = overlap.inner;
    if (needs_every_instant(goal)) {
      if (spec.until) find_early_failure(*spec.until, state, step, period, outer, inner);
      reader_.aim_at(spec.condition);
      if (state.open()) prove_throughout(state, step, period, outer);
    } else {
      // Nothing is verified after the condition may have left a domain.
      const auto obstacle = goal.refute ? std::nullopt : first_obstacle(spec, state, step, outer);
      const double defined_until = obstacle ? obstacle->fraction : span.hi;
      inner.hi = std::min(inner.hi, defined_until);
      if (inner.lo < inner.hi) find_instant(state, step, period, inner, means_.instant_tries);
      if (inner.lo < inner.hi) follow_bands(goal, state, step, period, inner);
      // An end of the window that lies between samples is tried as such.
      for (const Instant* end : {&spec.from, &spec.to}) {
        const bool here = end->step == period && !end->at_sample() && span.lo <= end->fraction.lo &&
                          end->fraction.hi <= defined_until;
        if (!here || !state.open()) continue;
        reader_.fix_time(end == &spec.from ? spec.earliest : spec.latest);
        const Reading reading = reader_.read_over(step, end->fraction);
        if (reading.truth == Truth::yes) witness(state, reading.margin.lo, end->time);
      }
      if (obstacle && state.open())
        give_up(state, obstacle->reading, problem_.time_at(period, defined_until));
    }
    if (overlap.closes) close_window(goal, state, spec.to.time);
  }
}

void Monitor::over_passage(Branch& branch, std::int64_t period, const Passage& passage, Step& step) {
  for (std::size_t g = 0; g < goals_.size(); ++g) {
    const Spec& spec = problem_.model.specs[goals_[g].spec];
    GoalState& state = branch.goals[g];
    state.sides = 0;
    const Overlap overlap(spec, period, passage.window);
    if (!state.open() || overlap.empty()) continue;
    reader_.turn_to(branch, goals_[g], nullptr);
    const Interval part = passage.within(step.span(), overlap.outer);
    if (needs_every_instant(goals_[g])) {
      prove_throughout(state, step, period, part);
    } else if (const auto obstacle =
                   goals_[g].refute ? std::nullopt : first_obstacle(spec, state, step, part)) {
      give_up(state, obstacle->reading, problem_.time_at(period, obstacle->fraction));
    }
  }
}

void Monitor::at_moment(Branch& branch, std::int64_t period, Interval window, const Clock& clock) {
  for (std::size_t g = 0; g < goals_.size(); ++g) {
    const Overlap overlap(problem_.model.specs[goals_[g].spec], period, window);
    if (!branch.goals[g].open() || overlap.empty()) continue;
    reader_.turn_to(branch, goals_[g], nullptr);
    check_set(goals_[g], branch.goals[g], branch.set, clock, problem_.time_at(period, window.hi),
              overlap.inner == window);
  }
}

void Monitor::close_windows(Branch& branch, std::int64_t period) const {
  for (std::size_t g = 0; g < goals_.size(); ++g) {
    const Spec& spec = problem_.model.specs[goals_[g].spec];
    if (Overlap(spec, period, point(branch.reached)).closes)
      close_window(goals_[g], branch.goals[g], spec.to.time);
  }
}

}  // namespace nncs
