#pragma once

#include "runtime/analysis/analysis.h"
#include "runtime/proof/ledger/ledger.h"

namespace nncs {

/// One round's analysis of the first stretch of a model with no horizon.
struct Stage {
  Lookout lookout;
  std::vector<bool> specs;  ///< To be tried. The others come out as unknown.
  double work = 0;          ///< That it may add.

  /// What an earlier round has left, if that is to go on; and then what this one leaves.
  std::optional<Ledger> ledger;
};

Result analyse_stage(const Model& model, KernelSource& kernels, Executor& executor,
                     const AnalysisOptions& options, Stage& stage);

}  // namespace nncs
