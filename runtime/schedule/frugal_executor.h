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
    while (done < count && (done + 1 == count || !threads_pay(count))) task(done++);
    executor_.for_each(count - done, [&](std::size_t i) { task(done + i); });
  }

 private:
  bool threads_pay(std::size_t tasks) {
    using namespace std::chrono_literals;
    const auto age = std::chrono::steady_clock::now() - made_;
    // An analysis that has come to four tasks at once seldom ends soon.
    const auto patience = tasks < 4 ? 8ms : 1ms;
    // Late enough, waiting for the threads costs less than one more task without them.
    return age > 40ms || (age > patience && executor_.warm_up());
  }

  Executor& executor_;
  std::chrono::steady_clock::time_point made_ = std::chrono::steady_clock::now();
};

}  // namespace nncs
