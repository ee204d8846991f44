#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "driver/session/kernel_store.h"
#include "report/summary.h"
#include "runtime/analysis/analysis.h"

namespace nncs {

struct LimitQuestion {
  std::string constant;
  double from = 0;
  double to = 0;
  double gap = 0;

  /// "NAME = VALUE"
  [[nodiscard]] std::string setting(double value) const;
};

/// What was found out at one value of the constant.
struct Probe {
  double value = 0;
  Model model;  ///< As analysed.
  Result result;
  Timings timings;
  std::shared_ptr<KernelSource> kernels;
};

struct LimitResult {
  LimitQuestion question;
  std::optional<Probe> verified;
  std::optional<Probe> violated;
  std::string shortfall;  ///< Why the gap is not met; empty if it is.
  int runs = 0;
  Timings timings;
  double seconds = 0;
};

/// Reads the spec with the constant replaced by this decimal, or throws an `InputError` of its diagnostics.
using LoadWithValue = std::function<Model(const std::string&)>;

/// Throws a `RenderedError` unless the spec can be read at both ends, and an `InputError` if it has no spec.
/// Returns the model at `from`.
Model check_limit_ends(const LimitQuestion& question, const LoadWithValue& load);

/// Searches for where the verdict turns. `tried` is told of each run. The timeout is for all of them.
LimitResult find_limit(const LimitQuestion& question, const LoadWithValue& load, KernelStore& store,
                       Executor& executor, const AnalysisOptions& options,
                       const std::function<void(const Probe&)>& tried = {});

std::string limit_text(const LimitResult& limit);
std::string limit_json(const LimitResult& limit);

}  // namespace nncs
