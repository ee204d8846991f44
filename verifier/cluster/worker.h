#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>

#include "runtime/search/refiner.h"
#include "verifier/cluster/world.h"

namespace nncs {

/// The part of every rank but 0: it tries the pieces that it is sent, and keeps no state.
class Worker {
 public:
  explicit Worker(World& world) : world_(world) {}

  /// False if rank 0 has ended without an analysis.
  bool await_begin();
  /// Works until it is dismissed.
  void work(Refiner& refiner, Executor& executor);
  /// Waits to be dismissed, and says its last word.
  void leave();

  // For `World::exchange`.
  void receive(Message message);
  void pass_on_signal();

 private:
  using Lock = std::unique_lock<std::mutex>;

  std::optional<message::Task> await_task();
  void stop();

  World& world_;
  std::atomic<bool> stopped_ = false;

  std::mutex mutex_;  ///< Guards all below.
  std::condition_variable news_;
  std::deque<message::Task> tasks_;
  bool begun_ = false;
  bool dismissed_ = false;
  bool signal_passed_ = false;
};

}  // namespace nncs
