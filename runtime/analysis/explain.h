#pragma once

#include <cstdint>

#include "runtime/proof/ledger/ledger.h"
#include "runtime/proof/loop/problem.h"
#include "runtime/search/diagnosis.h"

namespace nncs {

/// Why an analysis ended.
enum class Ending : std::uint8_t { finished, effort, timeout, interrupt };

/// Reads the verdicts off a ledger, with a reason and advice for each that is unknown.
Result summarise(const Problem& problem, const Ledger& ledger, Ending ending, bool may_split,
                 std::span<const Diagnosis> diagnoses = {});

}  // namespace nncs
