#pragma once

#include <span>

#include "runtime/proof/loop/branch.h"
#include "runtime/proof/loop/task.h"
#include "runtime/proof/loop/workspace.h"

// The boxes of the result, and what a watcher is shown.

namespace nncs {

/// The first box of a tube.
void record_start(Tube& tube, std::span<const Branch> branches, std::size_t states);

/// The tube of no trajectories, which any hull with it leaves as it is.
Tube empty_tube(const Model& model, int slots);

/// Widens the boxes of the slots that a step passes through; for a set that lags, of all that it may.
void record_step(const Workspace& room, const Task& task, Branch& branch, std::int64_t period, Step& step,
                 const Passage& passage);

/// The same for its set before or after an event.
void record_jump(const Problem& problem, const Task& task, Branch& branch, std::int64_t period,
                 Interval fractions);

/// Shows the watcher a discrete plant's set.
void record_sample(Workspace& room, const Task& task, Branch& branch, const Instant& now);

/// Gathers the branches' boxes at a meeting, in `open` until a period's are complete. Then, or once a branch
/// has dropped out, it appends them as far as all have got.
void record_meeting(Tube& tube, std::vector<Interval>& open, const Task& task,
                    std::span<const Branch> branches, std::size_t states);

}  // namespace nncs
