#pragma once

#include <atomic>

#include "runtime/proof/kernel/interface.h"

namespace nncs {

/// Passes kernels on, and after the first reads the analysis's code into the processor's cache. In one sweep
/// that takes less time than a miss for each line. The time counts as the analysis's.
class Prefetcher final : public KernelSource {
 public:
  explicit Prefetcher(KernelSource& source) : source_(source) {}

  const KernelTable& kernels(int order) override;
  [[nodiscard]] double compile_seconds() const override { return source_.compile_seconds(); }

 private:
  KernelSource& source_;
  std::atomic<bool> has_fetched_ = false;
};

}  // namespace nncs
