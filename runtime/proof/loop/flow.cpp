#include "runtime/proof/loop/period.h"
#include "runtime/proof/loop/record.h"
#include "runtime/proof/loop/start.h"

namespace nncs {

/// A step that ends by `limit`, over which the disturbances keep their intervals. Null if the branch fails.
Step* Period::expand(Branch& branch, double limit) {
  const std::int64_t period = now_.step;
  const int segments =
      task_.scenario != nullptr && !model_.disturbances.empty() ? task_.scenario->segments : 1;
  const auto segment = static_cast<int>(branch.reached * segments);
  for (std::size_t w = 0; w < model_.disturbances.size(); ++w)
    room_.disturbances[w] = disturbance_in(model_, task_, w, period, segment);
  if (problem_.specs_read_disturbances) feel_disturbances(room_, task_, branch.set, period, segment);
  const Interval end = until_ < 1 ? point(until_) : problem_.end_of(period);
  Stretch stretch{.period = period,
                  .from = branch.reached,
                  .limit = std::min({(segment + 1.0) / segments, end.hi, limit}),
                  .disturbances = room_.disturbances,
                  .spare = crossing_symbols(model_),
                  .open_clock = problem_.open_clock};
  room_.take_up(branch.set, 0);
  const Clock clock = branch.set.lags ? clock_of(branch) : Clock{};
  if (branch.set.lags) {
    const double lag = div_up(branch.set.known[branch.set.lag()].range.hi, model_.period.bounds.lo);
    const double room = latest_due(branch) - fractions_of(branch).hi;
    stretch.limit =
        std::min(branch.reached + std::max((1 + 0x1p-30) * lag + 0x1p-44, (1 - 0x1p-10) * room), limit);
    stretch.time = &clock.time;
  }
  const auto choose = [&](StepProver& prover) { return guide_.choose_step(branch, prover); };
  Step* step = branch.reached > end.lo
                   ? nullptr
                   : room_.integrator.expand(branch.set, branch.knowledge, stretch, choose);
  if (step == nullptr) {
    const std::optional<NodeId> node = room_.integrator.obstacle();
    branch.failure = {node ? Doubt::Cause::undefined : Doubt::Cause::escape,
                      problem_.time_at(period, branch.reached), node.value_or(no_node)};
  }
  return step;
}

/// Steps a continuous plant to the next meeting. False if the branch does not get there.
bool Period::flow(Branch& branch) {
  const std::int64_t period = now_.step;
  const bool has_events = !model_.events.empty();
  sliding_.restart();
  while (true) {
    const Interval end = until_ < 1 ? point(until_) : problem_.end_of(period);
    if (branch.reached == end.hi) return true;
    if (must_stop(branch) || (branch.settled() && !guide_.wants_more(branch))) return false;
    Step* step = expand(branch, infinity);
    fences_.clear();
    if (step != nullptr && has_events) {
      const bool defined = outlook_.survey(*step, branch.standing.signs);
      if (defined && creep(branch, *step, latest_due(branch))) {
        sliding_.restart();
        if (branch.phase == Branch::Phase::empty) return false;
        continue;
      }
      step = look_ahead(branch, step, defined);
    }
    if (step == nullptr) return false;
    const Interval stop = step->span().hi == end.hi ? end : point(step->span().hi);
    if (branch.set.lags)
      delay(branch.set, branch.standing.due, step->elapsed(point(step->span().hi)).hi, latest_due(branch));
    furthest_ = std::max(furthest_, branch.set.lags ? branch.standing.due.hi : stop.hi);
    sliding_.survey(branch, *step, fences_.facts);
    if (!fences_.facts.empty()) step->confine(fences_);
    if (branch.set.lags || !outlook_.watched.empty()) {
      if (!pass(branch, *step, stop)) return false;
      if (offspring_.size() <= means_.most_branches) continue;
      branch.failure = crowding(branch);
      return false;
    }
    record_step(room_, task_, branch, period, *step, {step->span()});
    monitor_.over_step(branch, period, *step);
    branch.reached = stop.hi;
    step->finish(stop);
    if (!fences_.facts.empty())
      sliding_.press(branch.set, {problem_.clock_at({period, stop}).time, clock_.step}, step->elapsed(stop));
    guide_.note_step(branch, *step);
    if (has_events && !stay(branch, stop)) return false;
  }
}

}  // namespace nncs
