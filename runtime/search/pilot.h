#pragma once

#include "runtime/proof/ledger/ledger.h"
#include "runtime/search/refiner.h"

namespace nncs {

/// Whether so many pieces wait that it pays to compare precisions on a few of them.
bool needs_pilot(const Ledger& ledger);

struct PilotReport {
  Precision precision;  ///< At which the pieces were finished with the least work.
  double haste = 0;     ///< See `Hints`.
  double work = 0;      ///< That it took to find these out.
};

/// Finishes a few of the waiting pieces at each order, and with disturbances at the levels beside theirs.
/// Kinks favour low orders and smooth loops high ones, by more than any rule foretells.
PilotReport fly_pilot(Refiner& refiner, const Model& model, const std::vector<Piece>& waiting,
                      const Workers& workers, const std::function<bool()>& stop);

/// A piece that has needed a higher level than the others keeps it.
void apply_pilot(Ledger& ledger, const PilotReport& report);

}  // namespace nncs
