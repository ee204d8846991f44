#pragma once

#include "runtime/analysis/analysis.h"
#include "runtime/proof/ledger/atlas.h"

namespace nncs {

struct MapResult {
  Atlas atlas;
  std::vector<Shares> shares;  ///< Per spec.
  double gap = 0;
  std::string shortfall;  ///< Why more than the gap is undecided; empty if it is not.
  int order = 0;
};

/// Divides the starts into those that are proved to meet each spec, those that are proved to break it, and at
/// most the share `gap` that are undecided. Its progress counts what is decided. Takes no journal or
/// distributor.
MapResult map_starts(const Model& model, KernelSource& kernels, Executor& executor,
                     const AnalysisOptions& options, double gap);

}  // namespace nncs
