#pragma once

#include <vector>

#include "model/graph.h"

namespace nncs {

/// A condition read as `lo <= value <= hi and others`, where the value is continuous in time. A trajectory
/// that gets from one side of the band to the other while the others hold meets the condition on the way, so
/// a set can be proved to arrive even if it never does so all at once.
struct Band {
  NodeId value = 0;
  double above = 0;  ///< A greater value is past the lower end.
  double below = 0;  ///< A smaller value is short of the upper end.
  std::vector<NodeId> others;
};

inline constexpr std::size_t max_bands = 16;

/// The ways to read a condition as a band.
std::vector<Band> find_bands(const Graph& graph, NodeId condition);

}  // namespace nncs
