#pragma once

#include "runtime/search/refiner.h"

namespace nncs {

/// Whether a proof that had cost `before` at the last patrol, and now has cost `now`, is due another.
bool needs_patrol(double before, double now);

/// Searches the whole initial set for a counterexample, for a share of what its proof has cost so far.
std::optional<Refutation> patrol(Refiner& refiner, const Problem& problem, std::size_t spec, double spent,
                                 const Workers& workers, const std::function<bool()>& stop);

}  // namespace nncs
