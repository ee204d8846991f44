#pragma once

#include "runtime/proof/kernel/interface.h"

namespace nncs {

/// Elementary functions and `relu` for simulation, vectorised for registers of `vector_width` doubles.
LaneFunction lane_function(std::int64_t vector_width);

}  // namespace nncs
