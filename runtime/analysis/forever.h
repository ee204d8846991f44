#pragma once

#include "runtime/analysis/analysis.h"

namespace nncs {

/// `analyse` for a model with no horizon. Each round grows the invariant, looks for late violations, and
/// tries to bring the starts into the invariant. Throws an `InputError` if it is given a journal or a
/// distributor.
Result analyse_forever(const Model& model, KernelSource& kernels, Executor& executor,
                       const AnalysisOptions& options);

}  // namespace nncs
