#include "runtime/proof/loop/record.h"

namespace nncs {
namespace {

void append_hull(std::vector<Interval>& to, std::span<const Branch> branches,
                 std::vector<Interval> Branch::* boxes, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    Interval all = (branches[0].*boxes)[i];
    for (const Branch& branch : branches) all = hull(all, (branch.*boxes)[i]);
    to.push_back(all);
  }
}

}  // namespace

void record_step(const Workspace& room, const Task& task, Branch& branch, std::int64_t period, Step& step) {
  const Interval span = step.span();
  const std::size_t states = room.problem.model.states.size();
  for (auto slot = static_cast<int>(span.lo * task.slots); slot < span.hi * task.slots; ++slot) {
    const Interval whole{static_cast<double>(slot) / task.slots, (slot + 1.0) / task.slots};
    const Interval part = intersect(whole, span);
    const std::vector<Bounds>& box = step.box_over(part);
    if (branch.slots.size() <= slot * states) branch.slots.resize((slot + 1) * states, {infinity, -infinity});
    for (std::size_t i = 0; i < states; ++i)
      branch.slots[slot * states + i] = hull(branch.slots[slot * states + i], box[i].range);
    if (!task.watcher) continue;
    task.watcher({period * task.slots + slot, room.problem.time_at(period, part.lo),
                  room.problem.time_at(period, part.hi), step.over(part, true), room.space,
                  branch.set.symbols + 1});
  }
}

void record_sample(Workspace& room, const Task& task, Branch& branch, const Instant& now) {
  if (!task.watcher || !room.problem.model.discrete) return;
  Evaluator& evaluator = room.read(branch.set, room.problem.clock_at(now), {});
  task.watcher({now.step, now.time, now.time, evaluator, room.space, branch.set.symbols});
}

void record_period(Tube& tube, const Task& task, std::span<const Branch> branches, std::size_t states) {
  std::size_t count = branches[0].slots.size();
  for (const Branch& branch : branches) {
    if (!branch.finished)
      count = std::min(count, static_cast<std::size_t>(branch.reached * task.slots) * states);
  }
  append_hull(tube.slots, branches, &Branch::slots, count);
  if (std::ranges::all_of(branches, &Branch::finished))
    append_hull(tube.samples, branches, &Branch::end, states);
}

}  // namespace nncs
