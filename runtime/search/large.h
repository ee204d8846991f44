#pragma once

#include <optional>

#include "runtime/proof/ledger/trial.h"
#include "runtime/search/tactics.h"

// Affine plants for which a set is dear or loose, and any for which it is out of reach.

namespace nncs {

/// No set is tried, nor any simulation.
bool is_beyond_sets(const Problem& problem);

/// Whether this is the first try at a small affine plant with disturbances. If a set does not decide that at
/// once, `superpose` comes next: it loses nothing to wrapping.
bool awaits_superposition(const Problem& problem, const Piece& piece);

/// The try at a piece by superposition, if that is what it should get.
std::optional<PieceReport> superpose(const Surroundings& around, const Piece& piece, bool full);

/// The states' boxes in so many slots, if that is how they should be drawn.
std::optional<Tube> superposed_tube(const Surroundings& around, int slots);

}  // namespace nncs
