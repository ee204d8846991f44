#pragma once

#include <chrono>

#include "runtime/analysis/analysis.h"

namespace nncs {

/// The timeout and the interrupt of something that takes several analyses.
class Deadline {
 public:
  explicit Deadline(const AnalysisOptions& options) : options_(options) {}

  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
  }
  [[nodiscard]] bool interrupted() const { return options_.interrupt != nullptr && *options_.interrupt; }
  [[nodiscard]] bool passed() const {
    return interrupted() || (options_.timeout && seconds() > *options_.timeout);
  }

  /// The options for one of them.
  [[nodiscard]] AnalysisOptions remaining() const {
    AnalysisOptions options = options_;
    const double spent = seconds();
    if (options.timeout) *options.timeout -= spent;
    if (options.progress) {
      options.progress = [this, spent](Progress progress) {
        progress.seconds += spent;
        options_.progress(progress);
      };
    }
    return options;
  }

 private:
  const AnalysisOptions& options_;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
};

}  // namespace nncs
