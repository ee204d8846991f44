#pragma once

#include "frontend/lower/workspace.h"

namespace nncs {

/// The activation that `name` stands for: `linear`, or a function of one argument. Case matters only if it
/// tells two functions apart.
Activation lower_activation(const syntax::Name& name, Workspace& workspace);

}  // namespace nncs
