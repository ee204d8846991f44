#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <thread>

#include "runtime/schedule/executor.h"

namespace nncs {

/// Work stealing on oneTBB. No thread starts before a call has work for two.
class TbbExecutor final : public Executor {
 public:
  explicit TbbExecutor(int threads);
  ~TbbExecutor() override;

  [[nodiscard]] int threads() const override { return threads_; }
  bool warm_up() override;
  void for_each(std::size_t count, const std::function<void(std::size_t)>& task) override;

 private:
  struct Arena;
  void start();

  int threads_;
  std::once_flag started_;
  std::unique_ptr<Arena> arena_;
  std::atomic<bool> ready_ = false;
  std::once_flag warming_;
  std::jthread starter_;  ///< Last, so that it is joined first.
};

}  // namespace nncs
