#pragma once

#include "frontend/lower/workspace.h"

// The declarations that give a name its meaning. After an error the name is declared all the same, so that
// its uses draw no further errors.

namespace nncs {

/// Warns if the name hides the clock.
Symbol& declare_value(Symbol symbol, Workspace& workspace);

/// `replacement` is the value that a `--set` gives it, or null.
void define(const syntax::Constant& constant, const syntax::Expression* replacement, Workspace& workspace);
void define(const syntax::Function& function, Workspace& workspace);

void define(const syntax::Let& let, Workspace& workspace);

}  // namespace nncs
