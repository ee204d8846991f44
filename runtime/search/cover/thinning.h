#pragma once

#include <vector>

#include "runtime/proof/taylor/set.h"

namespace nncs {

/// Lets the symbols that lie closest between two others be absorbed by them, and what is left of each by a
/// basis, so that boxing down to `target` loses nothing more. Noise leaves symbols along a curve, so the loss
/// falls with the square of their spacing. Boxes alone would be boxed again, and grow without bound.
void plan_thinning(Space& space, const Set& set, int target, std::vector<Absorption>& plan);

}  // namespace nncs
