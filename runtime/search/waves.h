#pragma once

#include "runtime/proof/ledger/ledger.h"

namespace nncs {

/// Once all of a wave is reported: forms the next, which is empty if nothing is left or the effort is spent.
void fill_wave(Ledger& ledger);

}  // namespace nncs
