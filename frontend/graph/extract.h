#pragma once

#include "frontend/graph/rewrite.h"
#include "model/model.h"

namespace nncs {

/// Copies expressions out of a builder, leaving behind whatever they do not read. The copies are numbered in
/// the order they are reached, so the result does not depend on what else was built, and a root that is new
/// is the graph's last node.
Rewriter extractor(const GraphBuilder& builder, Graph& graph, std::vector<Origin>& origins);

/// Returns its index.
std::uint32_t add_origin(const Range& site, std::vector<Origin>& origins);

}  // namespace nncs
