#pragma once

#include <optional>

#include "runtime/proof/ledger/piece.h"
#include "runtime/proof/loop/problem.h"

// When more precision is worth its cost.

namespace nncs {

/// Whether a doubt comes so much later, or falls so much less short, that it is not by chance.
bool has_progressed(const Doubt& now, const Doubt& before);
/// Less is asked of a level: near a peak, a far tighter set gets only a little further.
bool has_gained(const Doubt& now, const Doubt& before);

/// Whether each of them has been enclosed as far as it was in doubt, only too widely.
bool lacks_only_margin(std::span<const Piece> pieces);

/// The higher levels are for disturbances only, and only while the last level has `progressed`.
bool raise_level(Precision& precision, const Model& model, bool progressed);

/// After the whole set has failed for the first time, at this cost: the first try to cut it in flight, if
/// that is worth one. A scout's `Hints::cost` is the analysis's work from which it is due.
std::optional<Hints> first_scout(const Problem& problem, const Piece& whole, int order, double cost);
/// After a scout has failed in its turn.
std::optional<Hints> next_scout(const Problem& problem, const Piece& failed, double cost);

}  // namespace nncs
