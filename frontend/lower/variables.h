#pragma once

#include "frontend/lower/workspace.h"

namespace nncs {

/// Declares a state, param, disturbance or input, or a vector of them. After an error the name is declared
/// all the same, so that its uses draw no further errors.
void define(const syntax::Variable& variable, Workspace& workspace);

void define(const syntax::Assumption& assumption, Workspace& workspace);

}  // namespace nncs
