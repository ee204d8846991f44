#pragma once

#include <optional>
#include <vector>

#include "model/graph.h"

// Graphs of one argument, whose value is their last node.

namespace nncs {

/// A node that depends on all else through one other node, which it reads more than once.
struct Ridge {
  NodeId node = 0;
  NodeId source = 0;
  Graph function;
};

/// The ridges that are no mere part of a larger one.
std::vector<Ridge> find_ridges(const Graph& graph);

/// The same function with each log(1 + exp(z)) written so that it cannot overflow, if it has any.
std::optional<Graph> without_overflow(const Graph& function);

}  // namespace nncs
