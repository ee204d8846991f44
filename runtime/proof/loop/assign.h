#pragma once

#include "runtime/proof/loop/fork.h"

namespace nncs {

/// Sets some rows of a branch to the values of `roots`, all read from the old set: the controller, an event
/// or a discrete plant. After a snag the set holds what it held.
std::optional<Snag> assign(Workspace& room, Branch& branch, const Clock& clock,
                           const std::vector<NodeId>& roots, std::span<const std::uint32_t> rows);

/// Keeps only a row's bounds, so that its symbols need no longer be kept.
void forget(Workspace& room, Set& set, std::size_t row);

}  // namespace nncs
