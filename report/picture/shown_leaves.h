#pragma once

#include <vector>

#include "report/picture/picture.h"
#include "runtime/analysis/trace.h"

namespace nncs {

/// Such an analysis ends at its counterexamples, and leaves the enclosure as coarse as it was then.
bool all_violated(const Result& result);

/// Whether some state is much wider in `shape` than in `extents`, its range over whole simulations.
bool is_loose(const Model& model, const Shape& shape, const std::vector<Interval>& extents);

/// The result's leaves. If all specs are violated, the leaves whose enclosure gets loose or stops short are
/// split further, within a budget.
std::vector<Leaf> shown_leaves(const Subject& subject, const std::vector<Interval>& extents);

}  // namespace nncs
