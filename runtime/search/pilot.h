#pragma once

#include "runtime/proof/ledger/ledger.h"
#include "runtime/search/refiner.h"

namespace nncs {

/// Whether so many pieces wait that it pays to compare the orders on a few of them.
bool needs_pilot(const Ledger& ledger);

/// The order at which a few of the waiting pieces are finished with the least work, and the work that it took
/// to find that out. Kinks favour low orders and smooth loops high ones, by more than any rule foretells.
std::pair<int, double> fly_pilot(Refiner& refiner, const std::vector<Piece>& waiting, const Workers& workers,
                                 const std::function<bool()>& stop);

}  // namespace nncs
