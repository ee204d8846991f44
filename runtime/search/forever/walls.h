#pragma once

#include "runtime/proof/ledger/trial.h"
#include "runtime/search/tactics.h"

namespace nncs {

/// Each moves the walls in smaller strides.
int wall_levels(const Model& model);

/// Whether a `Barrier` could prove some spec that is open on the whole set.
bool may_wall_in(const Problem& problem, const Piece& whole);

/// Whether this is the first try at a plant so large that a set should wait for them.
bool awaits_walls(const Problem& problem, const Piece& piece);

/// Puts walls around the starts, and moves each out until it holds or no open spec does. Adds what that took
/// to `work`.
Trial wall_in(const Surroundings& around, const Piece& whole, bool full, double& work);

}  // namespace nncs
