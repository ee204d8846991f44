#pragma once

#include "runtime/proof/forever/rest.h"

namespace nncs {

/// For a loop with fewer speeds than live states, whose equilibria therefore form lines or surfaces.
std::optional<Rest> plan_rest(const Problem& problem);

}  // namespace nncs
