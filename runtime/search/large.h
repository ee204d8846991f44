#pragma once

#include <optional>

#include "runtime/proof/ledger/trial.h"
#include "runtime/search/tactics.h"

// Plants with so many states that a set is dear, or out of reach.

namespace nncs {

/// No set is tried, nor any simulation.
bool is_beyond_sets(const Problem& problem);

/// The try at a piece by superposition, if that is what it should get.
std::optional<PieceReport> superpose(const Surroundings& around, const Piece& piece, bool full);

/// The states' boxes in so many slots, if that is how they should be drawn.
std::optional<Tube> superposed_tube(const Surroundings& around, int slots);

}  // namespace nncs
