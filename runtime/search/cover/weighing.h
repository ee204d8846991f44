#pragma once

#include <span>
#include <vector>

#include "runtime/proof/taylor/space.h"

namespace nncs {

/// Weights, none negative, for which the sum of some linear terms is positive throughout; empty if it finds
/// none.
std::vector<double> separating_weights(Space& space, std::span<const Term> terms);

/// The one with the largest part in the terms' curvature; -1 if none is positive even at the centre.
int variable_to_halve(Space& space, std::span<const Term> terms);

}  // namespace nncs
