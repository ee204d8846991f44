#pragma once

#include <vector>

#include "frontend/graph/builder.h"

namespace nncs {

/// A network's layers with the steps around them that are not continuous: arguments are converted to the
/// integer types of their inputs, and an output that is a position is picked from its scores.
std::vector<NodeId> call_network(GraphBuilder& builder, std::uint32_t network, std::vector<NodeId> arguments,
                                 bool partial);

}  // namespace nncs
