#pragma once

#include <optional>

#include "model/graph.h"
#include "runtime/proof/arithmetic/interval.h"

namespace nncs {

/// Encloses an arithmetic, elementary or kink operation. Empty if its operands may lie outside its domain.
std::optional<Interval> enclose(Op op, Interval a, Interval b = {});

}  // namespace nncs
