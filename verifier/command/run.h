#pragma once

#include <filesystem>
#include <vector>

#include "runtime/analysis/analysis.h"
#include "runtime/proof/kernel/interface.h"
#include "runtime/schedule/executor.h"
#include "verifier/command/options.h"

namespace nncs {

/// How a model came to be in memory.
struct Provenance {
  double load_seconds = 0;
  std::vector<std::filesystem::path> files;  ///< No output may replace one of these.
};

/// What a command line asks of the analysis.
AnalysisOptions analysis_options(const RunOptions& options);

/// Checks the outputs, analyses the model, prints and writes the results, and returns the exit status.
int run_and_report(const Model& loaded, const Provenance& provenance, KernelSource& kernels,
                   Executor& executor, const RunOptions& options, Distributor* distributor = nullptr);

}  // namespace nncs
