#pragma once

#include <filesystem>
#include <optional>

#include "frontend/frontend.h"
#include "model/error.h"
#include "report/summary.h"
#include "runtime/analysis/analysis.h"

// nncsc as a library.

namespace nncs {

struct VerifyOptions {
  LoadOptions load;
  AnalysisOptions analysis;
  std::optional<int> threads;  ///< One per processor if unset.
};

struct Verification {
  Model model;
  std::string warnings;
  Result result;  ///< `result.specs[i]` decides `model.specs[i]`.
};

/// What `nncsc run` does, with the same cache of kernels, but it prints nothing and leaves signals alone.
/// Throws an `InputError` for a bad spec or network.
Verification verify(const std::filesystem::path& spec, const VerifyOptions& options = {});

}  // namespace nncs
