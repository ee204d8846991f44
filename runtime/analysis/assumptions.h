#pragma once

#include "runtime/search/refiner.h"

namespace nncs {

/// Whether a start is known to satisfy the assumptions. Throws if none can, and names the first that leaves
/// none.
bool require_start(const Model& model, Refiner& refiner, const std::function<bool()>& stop);

}  // namespace nncs
