#pragma once

#include "runtime/proof/ledger/ledger.h"

namespace nncs {

/// Once all of a wave is reported: forms the next, which is empty if nothing is left or the effort is spent.
void fill_wave(Ledger& ledger);

/// For an analysis that has spent its effort and still has time: allows that much again, if some spec that
/// may yet be verified has had more of its starts proved. `shares` holds those of the last call.
bool renew_while_gaining(Ledger& ledger, double allowance, std::vector<double>& shares);

}  // namespace nncs
