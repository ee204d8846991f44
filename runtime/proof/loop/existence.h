#pragma once

#include "runtime/proof/loop/workspace.h"

namespace nncs {

/// Whether some declared start satisfies a condition. It halves the most promising box until a point of one
/// is proved to, or all are proved not to, or the tuning's count is reached.
Truth find_start(Workspace& room, NodeId assumption);

}  // namespace nncs
