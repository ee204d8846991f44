#pragma once

#include <cstddef>
#include <functional>

namespace nncs {

/// Runs independent tasks on a fixed number of threads.
class Executor {
 public:
  virtual ~Executor() = default;
  [[nodiscard]] virtual int threads() const = 0;
  /// Calls `task(i)` for each i below `count`, and returns when all have. Calls may nest; a thread that
  /// waits in one runs only tasks of that call. An exception of a task is rethrown here.
  virtual void for_each(std::size_t count, const std::function<void(std::size_t)>& task) = 0;
};

/// Runs every task on the calling thread.
class SerialExecutor final : public Executor {
 public:
  [[nodiscard]] int threads() const override { return 1; }
  void for_each(std::size_t count, const std::function<void(std::size_t)>& task) override {
    for (std::size_t i = 0; i < count; ++i) task(i);
  }
};

}  // namespace nncs
