#pragma once

#include "runtime/proof/loop/fork.h"
#include "runtime/proof/loop/task.h"

namespace nncs {

/// Takes a box of starts, the only branch, to the sets at time 0: forks it on finite choices, drops what
/// contradicts an `assume`, and computes the states that start at functions. No branch may be left. Returns a
/// doubt if that cannot be done, or if a scenario is not sure to count.
Doubt open_start(Workspace& room, const Task& task, std::vector<Branch>& branches);

/// Narrows the branch of a `Task::cell` to the members that may have its signs. False if there are none.
bool open_cell(Workspace& room, const Task& task, Branch& branch);

}  // namespace nncs
