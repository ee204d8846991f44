#pragma once

#include <chrono>

#include "runtime/schedule/executor.h"

namespace nncs {

/// Keeps a short analysis on the calling thread, since starting more would take as long as the analysis does.
/// Once it has lasted a while they start in the background, and take over what is left when they are ready.
class FrugalExecutor final : public Executor {
 public:
  explicit FrugalExecutor(Executor& executor) : executor_(executor) {}

  [[nodiscard]] int threads() const override { return executor_.threads(); }

  Executor& underlying() { return executor_; }

  void for_each(std::size_t count, const std::function<void(std::size_t)>& task) override {
    std::size_t done = 0;
    while (done < count && (done + 1 == count || !threads_pay())) task(done++);
    executor_.for_each(count - done, [&](std::size_t i) { task(done + i); });
  }

 private:
  bool threads_pay() {
    using namespace std::chrono_literals;
    const auto age = std::chrono::steady_clock::now() - made_;

    // Late enough, waiting for the threads costs less than one more task without them.
    return age > 40ms || (age > 8ms && executor_.warm_up());
  }

  Executor& executor_;
  std::chrono::steady_clock::time_point made_ = std::chrono::steady_clock::now();
};

}  // namespace nncs
