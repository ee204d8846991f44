#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "verifier/cluster/message.h"

namespace nncs {

/// The ranks of an MPI job, and the messages between them. Only the thread that made it calls MPI, in
/// `exchange`, so `MPI_THREAD_FUNNELED` is enough. An error of MPI ends the job with status 4.
class World {
 public:
  World();
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World();

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }

  /// For any thread; does not wait. Messages to one rank arrive in order.
  void send(int rank, const Message& message);

  /// Moves messages and hands those that arrive to `receive`, until `finished`, which is asked about once a
  /// millisecond, says so and all are sent. It sleeps in between, where MPI's own waiting would spin.
  void exchange(const std::function<void(int, Message)>& receive, const std::function<bool()>& finished);

  /// Ends every rank.
  [[noreturn]] static void abort(std::string_view reason);

 private:
  int rank_ = 0;
  int size_ = 1;
  std::mutex mutex_;
  std::condition_variable posted_;
  std::vector<std::pair<int, std::string>> outbox_;
};

}  // namespace nncs
