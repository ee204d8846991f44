#pragma once

#include "runtime/search/step_control.h"

namespace nncs {

/// Leaves the prover with a leap, if the plant is stiff and an accurate one is far longer than its steps.
bool choose_leap(StepProver& prover, const StepPolicy& policy, StepMemory& memory,
                 const std::function<bool()>& stop);

}  // namespace nncs
