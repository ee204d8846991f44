#pragma once

#include <vector>

#include "runtime/proof/loop/problem.h"

namespace nncs {

/// The states, params and inputs whose values at a sample bear on the specs that have no end, or on whether a
/// trajectory goes on at all. Whatever the others are, they stay defined and finite if they do from zero.
std::vector<std::size_t> live_rows(const Problem& problem);

/// Whether the loop or such a spec reads `t` or `step`.
bool reads_clock(const Problem& problem);

/// True only if the node has a value whatever its leaves are.
bool is_always_defined(const Graph& graph, NodeId root);

}  // namespace nncs
