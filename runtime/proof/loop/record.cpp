#include "runtime/proof/loop/record.h"

namespace nncs {
namespace {

void widen_boxes(std::vector<Interval>& boxes, const std::vector<Interval>& others) {
  boxes.resize(std::max(boxes.size(), others.size()), {infinity, -infinity});
  for (std::size_t i = 0; i < others.size(); ++i) boxes[i] = hull(boxes[i], others[i]);
}

void widen_slot(Branch& branch, std::size_t slot, std::span<const Bounds> box) {
  const std::size_t states = box.size();
  if (branch.slots.size() <= slot * states) branch.slots.resize((slot + 1) * states, {infinity, -infinity});
  for (std::size_t i = 0; i < states; ++i)
    branch.slots[slot * states + i] = hull(branch.slots[slot * states + i], box[i].range);
}

}  // namespace

void record_start(Tube& tube, std::span<const Branch> branches, std::size_t states) {
  tube.samples.assign(states, {infinity, -infinity});
  for (const Branch& branch : branches) {
    for (std::size_t i = 0; i < states; ++i)
      tube.samples[i] = hull(tube.samples[i], branch.set.known[i].range);
  }
}

Tube empty_tube(const Model& model, int slots) {
  if (slots == 0) return {};
  const auto boxes = [&](std::int64_t count) {
    return std::vector(count * model.states.size(), Interval{infinity, -infinity});
  };
  return {boxes(model.periods() + 1), boxes(model.discrete ? 0 : model.periods() * slots)};
}

void record_step(const Workspace& room, const Task& task, Branch& branch, std::int64_t period, Step& step,
                 const Passage& passage) {
  const Interval span = passage.window;

  for (auto slot = static_cast<int>(span.lo * task.slots); slot < span.hi * task.slots; ++slot) {
    const Interval whole{static_cast<double>(slot) / task.slots, (slot + 1.0) / task.slots};
    const Interval part = intersect(whole, span);
    const Interval read = passage.within(step.span(), part);
    const std::vector<Bounds>& box = step.box_over(read);
    widen_slot(branch, slot, box);
    if (!task.watcher) continue;
    task.watcher({period * task.slots + slot, room.problem.time_at(period, part.lo),
                  room.problem.time_at(period, part.hi), step.over(read, true), room.space,
                  branch.set.symbols + 1});
  }
}

void record_jump(const Problem& problem, const Task& task, Branch& branch, std::int64_t period,
                 Interval fractions) {
  // No step reaches a slot that begins at the horizon, so its box would hold only the members that jump.
  const double end = problem.end_of(period).hi * task.slots;
  for (auto slot = static_cast<int>(fractions.lo * task.slots);
       slot < end && slot <= fractions.hi * task.slots; ++slot)
    widen_slot(branch, slot, std::span(branch.set.known).first(problem.model.states.size()));
}

void record_sample(Workspace& room, const Task& task, Branch& branch, const Instant& now) {
  if (!task.watcher || !room.problem.model.discrete) return;
  Evaluator& evaluator = room.read(branch.set, room.problem.clock_at(now), {});
  task.watcher({now.step, now.time, now.time, evaluator, room.space, branch.set.symbols});
}

void record_meeting(Tube& tube, std::vector<Interval>& open, const Task& task,
                    std::span<const Branch> branches, std::size_t states) {
  for (const Branch& branch : branches) widen_boxes(open, branch.slots);
  if (std::ranges::all_of(branches, &Branch::finished)) {
    if (branches[0].phase != Branch::Phase::rest) return;
    std::vector<Interval> ends;
    for (const Branch& branch : branches) widen_boxes(ends, branch.end);
    tube.samples.insert(tube.samples.end(), ends.begin(), ends.end());
  }
  for (const Branch& branch : branches) {
    if (branch.phase != Branch::Phase::rest)
      open.resize(std::min(open.size(), static_cast<std::size_t>(branch.reached * task.slots) * states));
  }
  tube.slots.insert(tube.slots.end(), open.begin(), open.end());
  open.clear();
}

}  // namespace nncs
