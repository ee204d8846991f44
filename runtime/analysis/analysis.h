#pragma once

#include <atomic>
#include <functional>
#include <optional>

#include "runtime/proof/kernel/interface.h"
#include "runtime/proof/ledger/result.h"
#include "runtime/schedule/executor.h"

namespace nncs {

class Distributor;
class Journal;

struct Progress {
  double share_proved = 0;
  std::int64_t pieces = 0;
  double seconds = 0;
};

struct AnalysisOptions {
  bool full = false;
  bool split = true;
  bool keep_leaves = false;
  std::optional<int> order;
  std::optional<double> timeout;                  ///< Seconds.
  const std::atomic<bool>* interrupt = nullptr;   ///< Ends the analysis soon after it is set.
  std::function<void(const Progress&)> progress;  ///< Called often, by one thread at a time.
  Distributor* distributor = nullptr;             ///< See hooks.h.
  Journal* journal = nullptr;
  bool simulate_margins = false;  ///< Of the specs that are verified, too.
};

/// Decides the model's specs.
Result analyse(const Model& model, KernelSource& kernels, Executor& executor, const AnalysisOptions& options);

/// The model that a result's times and signals fit. It differs only under `horizon forever`.
Model model_as_analysed(const Model& model, const Result& result);

}  // namespace nncs
