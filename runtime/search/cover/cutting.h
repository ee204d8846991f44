#pragma once

#include <optional>
#include <span>
#include <vector>

#include "runtime/proof/loop/problem.h"

namespace nncs {

/// Marks the rows that some nodes read, or with `in_time` that they come to depend on through the loop.
std::vector<bool> rows_behind(const Problem& problem, std::vector<NodeId> nodes, bool in_time);

/// Marks the rows of the disturbances that are drawn at a sample and in which the controller or a discrete
/// plant is curved, networks apart. Cutting the states does not shrink the errors that these cause.
std::vector<bool> curved_noise(const Problem& problem);

/// The coordinate with the largest share in the widths of the marked rows.
std::optional<int> widest_coordinate(const Space& space, const Set& set, const std::vector<bool>& rows);

}  // namespace nncs
