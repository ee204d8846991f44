#pragma once

#include "frontend/lower/workspace.h"

namespace nncs {

/// The last step for a model without errors: works out each `der`, lists the observables, and moves the
/// expressions from the builder into the model's own graph.
void finish_graph(Workspace& workspace);

}  // namespace nncs
