#pragma once

#include "runtime/search/simulation/scenario_space.h"

namespace nncs {

/// Changes a scenario at random, for where the gradient is blind: on a plateau, or across a jump. `reach` is
/// the size of a start's move, as a share of its interval. Something must be free to change.
void vary(const ScenarioSpace& space, Scenario& scenario, double reach, Dice& dice);

}  // namespace nncs
