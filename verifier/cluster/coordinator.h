#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <optional>
#include <set>
#include <vector>

#include "runtime/analysis/hooks.h"
#include "verifier/cluster/world.h"

namespace nncs {

/// Rank 0's part. Its own threads and the other ranks draw pieces from one queue; the ranks are served by the
/// thread that exchanges messages, so they never wait for a piece of rank 0 to end. A piece counts only once
/// its outcome has arrived.
class Coordinator final : public Distributor {
 public:
  explicit Coordinator(World& world);

  /// Starts the other ranks. `own` is what their answers must agree with.
  void begin(message::Ready own);
  void run(const Batch& batch, Executor& executor) override;
  [[nodiscard]] bool interrupted() const override;
  /// Tells the other ranks to drop their work and leave.
  void dismiss();

  // For `World::exchange`.
  void receive(int rank, Message message);
  [[nodiscard]] bool finished();

 private:
  struct Peer {
    int threads = 0;  ///< 0 until it is ready.
    std::set<std::size_t> tasks;
    bool gone = false;
  };
  using Lock = std::unique_lock<std::mutex>;

  void await(const Batch& batch, const std::function<bool()>& condition);
  std::optional<std::size_t> draw();
  void deal();
  void withdraw();
  void fail(std::exception_ptr failure);

  World& world_;
  message::Ready own_;
  std::atomic<bool> stopping_ = false;

  std::mutex mutex_;  ///< Guards all below.
  std::condition_variable news_;
  std::vector<Peer> peers_;  ///< Ranks 1 and up.
  std::size_t threads_ = 0;  ///< Of all ranks that are ready.
  const Batch* batch_ = nullptr;
  std::size_t next_ = 0;      ///< The first piece that nobody has.
  std::size_t reserved_ = 0;  ///< Pieces kept for own threads that have yet to draw their first.
  std::exception_ptr failure_;
  std::optional<std::chrono::steady_clock::time_point> dismissed_;
};

}  // namespace nncs
