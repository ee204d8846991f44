#pragma once

#include "runtime/proof/loop/cover.h"

namespace nncs {

/// Joins branches that lie close, and then the closest ones until at most `limit` are left, or until `stop`.
void merge_branches(Cover& cover, const Problem& problem, std::size_t limit,
                    const std::function<bool()>& stop);

}  // namespace nncs
