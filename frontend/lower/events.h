#pragma once

#include "frontend/lower/workspace.h"

namespace nncs {

/// Adds an event and its surfaces to the model. Until the graph is finished, they name leaves by their nodes.
void lower_event(const syntax::Event& written, Workspace& workspace);

/// The same for the surfaces at which a continuous plant switches.
void find_switches(Workspace& workspace);

}  // namespace nncs
