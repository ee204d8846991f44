#pragma once

#include "runtime/proof/ledger/ledger.h"
#include "runtime/search/refiner.h"

// Errors often arise along a direction that is no variable's, such as the gap between two vehicles. Boxes
// that are thin in it are thin in all its variables, whereas slabs are cut across it alone.

namespace nncs {

/// Whether so many pieces wait that it pays to look for such directions.
bool needs_slant(const Ledger& ledger);

struct Slant {
  std::vector<Slab> slabs;  ///< Without ranges. None if boxes do about as well.
  double work = 0;          ///< That it took to find them.
};
Slant find_slant(Refiner& refiner, const Problem& problem, const std::vector<Piece>& waiting,
                 const Workers& workers, const std::function<bool()>& stop);

/// For one small piece, as the directions may turn from place to place. None if it has slabs.
Slant find_own_slant(Refiner& refiner, const Problem& problem, const Piece& piece,
                     const std::function<bool()>& stop);

/// Has the waiting pieces cut along these slabs from now on.
void apply_slant(Ledger& ledger, std::span<const Slab> slabs);

/// Whether a piece's parallelotope may hold starts that the initial set does not, and its box is not much
/// larger.
bool is_better_upright(const Problem& problem, const Piece& piece);

/// Of the initial set's volume. With slabs it is an estimate.
double volume_share(const Problem& problem, const Piece& piece);

}  // namespace nncs
