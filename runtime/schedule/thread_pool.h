#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "runtime/schedule/executor.h"

namespace nncs {

/// Threads that take tasks one by one from the oldest call. Each starts once there is a task for it, and
/// the others do without one that cannot.
class ThreadPool final : public Executor {
 public:
  explicit ThreadPool(int threads) : threads_(threads) {}
  ~ThreadPool() override;

  [[nodiscard]] int threads() const override { return threads_; }
  void for_each(std::size_t count, const std::function<void(std::size_t)>& task) override;

 private:
  struct Job;
  using Lock = std::unique_lock<std::mutex>;

  void work();
  void run_next(Job& job, Lock& lock);
  void announce();
  void await_news(Lock& lock);

  int threads_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::atomic<std::size_t> news_ = 0;  ///< Counts the calls of `announce`.
  std::vector<Job*> open_;             ///< Jobs with tasks that no thread has taken, oldest first.
  std::size_t unfinished_ = 0;         ///< Tasks of all jobs.
  std::vector<std::jthread> workers_;
  bool closing_ = false;
};

}  // namespace nncs
