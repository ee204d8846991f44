#include "runtime/proof/loop/period.h"
#include "runtime/proof/loop/record.h"

// The members of a set need not be at one time. After an event they are in step with each other, and a set is
// tightest if they stay so. One that would take several steps to cross a surface creeps up to it first: those
// behind flow for longer than those in front. Any such times are sound, as the set's lag keeps account of
// them.

namespace nncs {

Interval Period::fractions_of(const Branch& branch) const {
  if (!branch.set.lags) return point(branch.reached);
  return intersect(branch.standing.due - branch.set.known[branch.set.lag()].range / model_.period.bounds,
                   {branch.reached, branch.standing.due.hi});
}

/// The fraction up to which a branch may put off its common time, or zero. That is never past an end of a
/// spec's window, and a goal that needs an instant would find none meanwhile.
double Period::latest_due(const Branch& branch) const {
  if (!means_.lags_on || !alone_ || !is_sole_ || !offspring_.empty() || task_.scenario != nullptr) return 0;
  double last = until_ < 1 ? until_ : problem_.end_of(now_.step).lo;
  for (std::size_t g = 0; g < task_.goals.size(); ++g) {
    const Spec& spec = model_.specs[task_.goals[g].spec];
    if (!branch.goals[g].open()) continue;
    if (spec.kind != Spec::Kind::always && !spec.samples_only) return 0;
    for (const Instant* end : {&spec.from, &spec.to}) {
      if (end->step == now_.step && end->fraction.hi > branch.reached)
        last = std::min(last, end->fraction.lo);
    }
  }
  const double soonest = branch.set.lags ? branch.standing.due.hi : branch.reached;
  return last - soonest > room_.space.tuning().least_delay ? last : 0;
}

/// Puts the common time off until each member has more than this to go, if it can.
void Period::delay(Set& set, Interval& due, double time, double latest) const {
  const double lacking = (1 + 0x1p-20) * time - set.known[set.lag()].range.lo;
  const double later = std::min(due.hi + lacking / model_.period.nearest + 0x1p-50, latest);
  if (!(lacking > 0 && later > due.hi)) return;
  const Interval added = (point(later) - due) * model_.period.bounds;
  Space::shift(set[set.lag()], added);
  set.known[set.lag()] = {set.known[set.lag()].range + added};
  due = point(later);
}

/// Once a set that lags has moved.
void Period::note_lag(Branch& branch) {
  furthest_ = std::max(furthest_, branch.standing.due.hi);
  branch.reached =
      std::max(branch.reached, std::min(fractions_of(branch).lo, next_down(branch.standing.due.lo)));
}

/// Writes for how long each member is to flow, and returns when the last of them would get to the surface.
std::optional<double> Period::plan_creep(Set& set, const Clock& clock, const Step& step, Row out) {
  Space& space = room_.space;
  const Tuning& tuning = space.tuning();
  const std::size_t s = outlook_.watched.front();
  const double length = step.elapsed(point(step.span().hi)).lo;
  space.count_symbols(set.symbols);
  Leaves leaves;
  leaves.assign(set, clock, true);
  Evaluator& evaluator = room_.expressions.over(leaves);
  if (signs_over(evaluator, model_.surfaces[s], outlook_.culprit) == 0) return std::nullopt;
  write_gap(space, evaluator, model_.surfaces[s], out);
  // Products of symbols would be lost.
  if (!(out.symbol_norm() + out.radius() < tuning.creeping_symbols * out.spread())) return std::nullopt;
  out.set_radius({});
  space.sum(out, {scaled(out, -1 / mid(outlook_.rates[s]))});
  const Interval wait = space.range(out);
  if (!(wait.lo > 0 && width(wait) > tuning.least_creep * length && width(wait) < tuning.most_creep * length))
    return std::nullopt;
  Space::shift(out, point(0x1p-20 * length - wait.lo));
  space.sum(out, {scaled(out, std::min(tuning.creep_share, (1 - 0x1p-10) * length / width(wait)))});
  return wait.hi;
}

/// False if the branch is as it was.
bool Period::creep(Branch& branch, Step& step, double latest) {
  const auto is_steady = [&](std::size_t s) { return outlook_.is_steady(s); };
  if (latest == 0 || outlook_.watched.empty() || !std::ranges::all_of(outlook_.watched, is_steady))
    return false;
  Space& space = room_.space;
  Set& set = branch.set;
  Buffer buffer(space.stride());
  const Row time(buffer.data());
  const std::optional<double> wait = plan_creep(set, step.clock(), step, time);
  const Interval times = space.range(time);
  if (!wait || fractions_of(branch).hi + *wait / model_.period.nearest > latest ||
      !(times.lo >= 0 && times.hi <= step.elapsed(point(step.span().hi)).lo))
    return false;

  Set moved = set;
  Interval due = set.lags ? branch.standing.due : point(branch.reached);
  moved.set_lagging(true);
  delay(moved, due, times.hi, latest);
  const Row lag = moved[moved.lag()];
  space.sum(lag, {scaled(lag, 1), scaled(time, -1)});
  moved.known[moved.lag()] = {space.range(lag)};
  if (!(moved.known[moved.lag()].range.lo > 0)) return false;
  Leaves leaves;
  leaves.assign(moved, {step.carry(moved, {{times}, time}), clock_.step}, true);
  // A gap that moves one way, and ends on the side that it started on, has kept to that.
  Evaluator& evaluator = room_.expressions.over(leaves);
  for (const std::size_t s : outlook_.watched) {
    const Signs side = signs_over(evaluator, model_.surfaces[s], outlook_.culprit);
    if (side != branch.standing.signs[s] || (side != sign::negative && side != sign::positive)) return false;
  }
  for (std::size_t i = 0; i < model_.states.size(); ++i) space.promote(moved[i], true);
  moved.symbols = space.symbols();

  see_passage(branch, step, due.hi);
  set = std::move(moved);
  branch.standing.due = due;
  note_lag(branch);
  stay(branch, branch.standing.due);
  return true;
}

}  // namespace nncs
