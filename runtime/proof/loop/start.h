#pragma once

#include "runtime/proof/loop/task.h"
#include "runtime/proof/loop/workspace.h"

// Where the declared sets, or a scenario's values, enter an enclosure.

namespace nncs {

/// Of a state or a param.
Bounds start_of(const Model& model, const Task& task, std::size_t i);
Set initial_set(Workspace& room, const Task& task);

/// The same for `Task::cell`.
Set cell_set(Workspace& room, const Box& cell);

/// The values of disturbance `w` during one of a period's segments.
Interval disturbance_in(const Model& model, const Task& task, std::size_t w, std::int64_t period,
                        int segment);

/// Has a set hold what the plant feels during a segment, for the specs to read.
void feel_disturbances(Workspace& room, const Task& task, Set& set, std::int64_t period, int segment);

/// Gives each disturbance that the controller reads at this sample, or a discrete plant, a new symbol.
void draw_disturbances(Workspace& room, const Task& task, Set& set, std::int64_t period, bool for_plant);

}  // namespace nncs
