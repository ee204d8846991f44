#pragma once

#include "frontend/lower/symbols.h"

namespace nncs {

/// Reports every name in `expression` that is unknown or used as what it is not, and every call with the
/// wrong number of arguments. Marks the symbols it meets as used, all but `own`. Says whether all was well.
bool check_names(const syntax::Expression& expression, const Scope* scope, Globals& globals,
                 Viewpoint viewpoint, Diagnostics& diagnostics, const Symbol* own = nullptr);

}  // namespace nncs
