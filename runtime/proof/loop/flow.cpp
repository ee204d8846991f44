#include "runtime/proof/loop/period.h"
#include "runtime/proof/loop/record.h"
#include "runtime/proof/loop/start.h"

namespace nncs {

/// Steps a continuous plant to the next meeting. False if the branch does not get there.
bool Period::flow(Branch& branch) {
  const std::int64_t period = now_.step;
  const Interval end = until_ < 1 ? point(until_) : problem_.end_of(period);
  const int segments =
      task_.scenario != nullptr && !model_.disturbances.empty() ? task_.scenario->segments : 1;
  for (bool last = false; !last;) {
    if (must_stop(branch) || (branch.settled() && !guide_.wants_more(branch))) return false;
    const auto segment = static_cast<int>(branch.reached * segments);
    for (std::size_t w = 0; w < model_.disturbances.size(); ++w)
      room_.disturbances[w] = disturbance_in(model_, task_, w, period, segment);
    if (problem_.specs_read_disturbances) feel_disturbances(room_, task_, branch.set, period, segment);
    const Stretch stretch{period, branch.reached, std::min((segment + 1.0) / segments, end.hi),
                          room_.disturbances};
    room_.take_up(branch.set, 0);
    const auto choose = [&](StepProver& prover) { return guide_.choose_step(branch, prover); };
    Step* step = branch.reached > end.lo
                     ? nullptr
                     : room_.integrator.expand(branch.set, branch.knowledge, stretch, choose);
    if (step == nullptr) {
      const std::optional<NodeId> node = room_.integrator.obstacle();
      branch.failure = {node ? Doubt::Cause::undefined : Doubt::Cause::escape,
                        problem_.time_at(period, branch.reached), node.value_or(no_node)};
      return false;
    }
    record_step(room_, task_, branch, period, *step);
    monitor_.over_step(branch, period, *step);
    branch.reached = step->span().hi;
    last = branch.reached == end.hi;
    step->finish(last ? end : point(branch.reached));
    guide_.note_step(branch, *step);
  }
  return true;
}

}  // namespace nncs
