#pragma once

#include "verifier/command/run.h"

namespace nncs {

/// As `run_and_report`, for a map of the starts. The options have a gap.
int map_and_report(const Model& model, const Provenance& provenance, KernelSource& kernels,
                   Executor& executor, const RunOptions& options);

}  // namespace nncs
