#include "runtime/proof/loop/period.h"
#include "runtime/proof/loop/record.h"

// A step in which events may fire. Each trajectory either keeps to its side of every watched surface, or is
// taken to the first instant at which it does not.

namespace nncs {

/// Shortens a step that has been surveyed, until it suits the events.
Step* Period::look_ahead(Branch& branch, Step* step, bool defined) {
  double natural = width(step->span());
  if (branch.set.lags) natural = std::max(natural, branch.standing.stride);
  for (int round = 0; step != nullptr; ++round) {
    const Interval span = step->span();
    if (round > 0) defined = outlook_.survey(*step, branch.standing.signs);
    const bool may_shorten = round < room_.space.tuning().most_shortenings;
    const double end = !may_shorten
                           ? span.hi
                           : (defined ? outlook_.better_end(*step, branch.set, natural,
                                                            !branch.set.lags || latest_due(branch) > 0,
                                                            alone_ && !branch.set.lags && offspring_.empty())
                                      : mid(span));
    if (end > span.lo && end < span.hi) {
      step = expand(branch, end);
    } else if (defined) {
      return step;
    } else {
      branch.failure = {Doubt::Cause::undefined, problem_.time_at(now_.step, span.lo), outlook_.culprit};
      break;
    }
  }
  return nullptr;
}

/// Replaces a branch whose side of a watched surface is not known.
bool Period::part_at_start(Branch& branch) {
  for (const std::size_t s : outlook_.watched) {
    const Signs signs = branch.standing.signs[s];
    if ((signs & ~problem_.triggers.first_region(s, signs)) == 0) continue;
    part_by_sign(branch, s);
    return true;
  }
  return false;
}

// At a crossing the gap g is zero. So if a Taylor model holds its time t, then t - g / m does too, for any m.
// With t's error as a symbol, the m that cancels that symbol is Newton's.
bool Period::find_crossing(Set& set, Step& step, const Surface& surface, Row time, Interval& times) {
  Space& space = room_.space;
  const Row next = room_.spare_rows[0];
  const double longest = times.hi;
  Leaves leaves;
  for (int round = 0; round < crossing_rounds; ++round) {
    const int symbol = space.symbols();
    space.promote(time, true);
    if (space.symbols() == symbol) break;
    leaves.assign(set, {step.carry(set, {{times}, time}), clock_.step}, true);
    Evaluator& evaluator = room_.expressions.over(leaves);
    if (signs_over(evaluator, surface, outlook_.culprit) == 0) break;
    write_gap(space, evaluator, surface, next);
    const double error = time.symbols(space.layout())[symbol];
    const double step_back = error / next.symbols(space.layout())[symbol];
    if (!(std::abs(step_back) < largest_magnitude)) break;
    space.sum(next, {scaled(time, 1), scaled(next, -step_back)});
    if (!(next.magnitude() < largest_magnitude)) break;
    const Interval range = space.tight_range(next);
    if (range.lo > times.hi || range.hi < times.lo) return false;
    times = intersect(times, range);
    if (!(next.radius() < error && width(range) < space.tuning().widest_crossing_time * longest)) break;
    space.copy(time, next);
  }
  space.promote(time, true);
  return true;
}

/// Adds the trajectories that first leave their region at this surface, in this direction, by the time
/// `whole`.
void Period::cross(const Branch& branch, Step& step, const Operand& whole, std::size_t surface, Signs drift) {
  const Triggers& triggers = problem_.triggers;
  const auto beyond = [&](std::size_t s, Signs direction) -> Signs {
    const Signs region = triggers.region(s, branch.standing.signs[s]);
    const Signs next = (direction == sign::positive ? region << 1U : region >> 1U) & ~region;
    return (outlook_.drifts[s] & direction) != 0 ? next & outlook_.reach[s] : 0;
  };
  if (beyond(surface, drift) == 0) return;
  Space& space = room_.space;
  space.count_symbols(branch.set.symbols);
  Branch child = branch;
  Set& set = child.set;
  Buffer buffer(space.stride());
  const Row time(buffer.data());
  Bounds times{{0, whole.bounds.range.hi}};
  space.set_constant(time, times.range);
  if (!find_crossing(set, step, model_.surfaces[surface], time, times.range)) return;
  const Clock clock{step.carry(set, {times, time}), clock_.step};
  const Operand left =
      branch.set.lags ? Operand{branch.set.known[branch.set.lag()], branch.set[branch.set.lag()]} : whole;
  set.set_lagging(true);
  space.sum(set[set.lag()], {scaled(left.row, 1), scaled(time, -1)});
  set.known[set.lag()] = {intersect(left.bounds.range - times.range, {0, infinity})};

  Sieve sieve(room_);
  Leaves leaves;
  leaves.assign(set, clock, true);
  Evaluator& evaluator = room_.expressions.over(leaves);
  Standing& standing = child.standing;
  if (const Signs signs = signs_over(evaluator, model_.surfaces[surface], outlook_.culprit); signs != 0) {
    if ((signs & sign::zero) == 0) return;
    sieve.require(evaluator, model_.surfaces[surface], sign::zero);
  }
  sieve.require(time, -1);
  space.sum(time, {scaled(time, 1), scaled(whole.row, -1)});
  sieve.require(time, 1);
  for (std::size_t s = 0; s < standing.signs.size(); ++s) {
    const Signs signs = signs_over(evaluator, model_.surfaces[s], outlook_.culprit);
    const bool touches = signs == 0 || (signs & sign::zero) != 0;
    standing.signs[s] = outlook_.reach[s] & (touches ? sign::any : signs);
    if (std::ranges::count(outlook_.watched, s) == 0) {
      if (standing.signs[s] == 0) return;
      continue;
    }
    const Signs region = triggers.region(s, branch.standing.signs[s]);
    standing.before[s] = region;
    if (s == surface) {
      standing.signs[s] = beyond(s, drift);
      continue;
    }
    // It may be crossed at the same instant.
    standing.signs[s] &= region;
    if (touches) standing.signs[s] |= beyond(s, sign::positive) | beyond(s, sign::negative);
    if (standing.signs[s] == 0) return;
    if (signs != 0) sieve.require(evaluator, model_.surfaces[s], region);
  }
  for (std::size_t i = 0; i < model_.states.size(); ++i) space.promote(set[i]);
  set.symbols = space.symbols();
  if (!sieve.apply(set, 4)) return;
  child.forked = true;
  child.forget_choices();
  child.phase = Branch::Phase::react;
  offspring_.push_back(std::move(child));
}

/// After a step: keeps the trajectories that have crossed no watched surface, and says if there may be any.
bool Period::stay(Branch& branch, Interval stop) {
  Standing& standing = branch.standing;
  const Instant then = stop == problem_.end_of(now_.step) ? next_sample() : Instant{now_.step, stop};
  const Clock clock = branch.set.lags ? clock_of(branch) : Clock{problem_.clock_at(then).time, clock_.step};
  Evaluator& evaluator = room_.read(branch.set, clock, {.spare = 2});
  Sieve sieve(room_);
  bool possible = true;
  for (std::size_t s = 0; s < standing.signs.size() && possible; ++s) {
    const Signs signs = signs_over(evaluator, model_.surfaces[s], outlook_.culprit);
    const bool is_watched = std::ranges::count(outlook_.watched, s) > 0;
    const Signs region = problem_.triggers.region(s, standing.signs[s]);
    standing.signs[s] = outlook_.reach[s] & (is_watched ? region : sign::any);
    if (signs == 0) continue;
    if (is_watched) sieve.require(evaluator, model_.surfaces[s], region);
    // One that has left a surface may still be on it, unless it has moved since.
    if ((signs & sign::zero) == 0 || (outlook_.is_steady(s) && standing.jumps == 0 && !branch.set.lags))
      standing.signs[s] &= signs;
    possible = standing.signs[s] != 0;
  }
  if (possible && (outlook_.watched.empty() || sieve.apply(branch.set, 2))) return true;
  branch.phase = Branch::Phase::empty;
  return false;
}

/// Shows the tube and the specs a step, as far as trajectories keep to their sides in it. None gets past the
/// fraction `last`.
void Period::see_passage(Branch& branch, Step& step, double last) {
  Evaluator& box = step.over(step.span(), false);
  for (const std::size_t s : outlook_.watched) {
    if (signs_over(box, model_.surfaces[s], outlook_.culprit) != 0)
      add_fences(box, model_.surfaces[s], gaps_with(problem_.triggers.region(s, branch.standing.signs[s])),
                 fences_.facts);
  }
  step.confine(fences_);
  const double spread = add_up(fractions_of(branch).hi, -branch.reached);
  const Passage passage{{branch.reached, std::min(add_up(step.span().hi, spread), last)}, spread};
  record_step(room_, task_, branch, now_.step, step, passage);
  monitor_.over_passage(branch, now_.step, passage, step);
}

/// False if no trajectory goes on in this branch.
bool Period::pass(Branch& branch, Step& step, Interval stop) {
  if (part_at_start(branch)) return false;
  Space& space = room_.space;
  Set& set = branch.set;
  Standing& standing = branch.standing;
  const bool lags = set.lags;
  if (!lags) standing.due = stop;
  if (!lags || step.elapsed(point(step.span().hi)).hi < set.known[set.lag()].range.lo)
    standing.stride = width(step.span());
  see_passage(branch, step, standing.due.hi);

  // Those that lag all go for the whole step if they can, and otherwise the same share of their way.
  Buffer buffer(space.stride());
  Operand whole{{step.elapsed(lags ? point(step.span().hi) : stop)}, Row(buffer.data())};
  const Interval lag = lags ? set.known[set.lag()].range : Interval{};
  const bool together = whole.bounds.range.hi < lag.lo;
  const double share = whole.bounds.range.lo >= lag.hi ? 1 : div_down(whole.bounds.range.lo, lag.hi);
  if (lags && !together) {
    whole.bounds.range = intersect(lag * point(share), {0, whole.bounds.range.hi});
    space.sum(Row(buffer.data()), {scaled(set[set.lag()], share)});
  } else {
    space.set_constant(Row(buffer.data()), whole.bounds.range);
  }
  const std::size_t first = offspring_.size();
  for (const std::size_t s : outlook_.watched) {
    for (const Signs drift : {sign::negative, sign::positive}) cross(branch, step, whole, s, drift);
  }

  if (lags) {
    space.count_symbols(set.symbols);
    Set moved = set;
    step.carry(moved, whole);
    for (std::size_t i = 0; i < model_.states.size(); ++i) space.promote(moved[i], true);
    const Interval kept = together ? point(1) : point(1) - point(share);
    const Interval gone = together ? whole.bounds.range : Interval{};
    space.sum(moved[set.lag()], {scaled(set[set.lag()], kept)});
    Space::shift(moved[set.lag()], -gone);
    moved.known[set.lag()] = {intersect(lag * kept - gone, {0, infinity})};
    moved.symbols = space.symbols();
    moved.set_lagging(share < 1);
    set = std::move(moved);
  } else {
    step.finish(stop);
    guide_.note_step(branch, step);
  }
  for (Branch& child : std::span(offspring_).subspan(first)) {
    if (count_jump(child, outlook_.event)) see_jump(child);
  }
  if (set.lags) {
    note_lag(branch);
    if (together && outlook_.watched.empty()) standing.jumps = 0;
  } else {
    branch.reached = standing.due.hi;
  }
  if (!stay(branch, standing.due)) return false;
  if (set.lags) return true;
  standing.jumps = 0;
  branch.forked = branch.forked || !offspring_.empty();
  if (alone_ && !offspring_.empty() && furthest_ < problem_.end_of(now_.step).lo) until_ = furthest_;
  monitor_.at_moment(branch, now_.step, standing.due,
                     {problem_.clock_at({now_.step, standing.due}).time, clock_.step});
  monitor_.close_windows(branch, now_.step);
  return true;
}

}  // namespace nncs
