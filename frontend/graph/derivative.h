#pragma once

#include <span>

#include "frontend/graph/builder.h"

namespace nncs {

/// The time derivative of `root` where the states have these derivatives. It is undefined wherever `root` is,
/// and at a kink has any value between the one-sided ones. What has none is rejected at the builder's site.
NodeId time_derivative(GraphBuilder& builder, NodeId root, std::span<const NodeId> plant);

/// The same by one state or the time, for a root that does not jump.
NodeId partial_derivative(GraphBuilder& builder, NodeId root, NodeId leaf);

}  // namespace nncs
