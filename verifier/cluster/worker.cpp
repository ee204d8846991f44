#include "verifier/cluster/worker.h"

#include <utility>

#include "verifier/cluster/stop_signals.h"

namespace nncs {

bool Worker::await_begin() {
  Lock lock(mutex_);
  news_.wait(lock, [&] { return begun_ || dismissed_; });
  return !dismissed_;
}

std::optional<message::Task> Worker::await_task() {
  Lock lock(mutex_);
  news_.wait(lock, [&] { return !tasks_.empty() || stopped_; });
  if (stopped_) return std::nullopt;
  message::Task task = std::move(tasks_.front());
  tasks_.pop_front();
  return task;
}

void Worker::work(Refiner& refiner, Executor& executor) {
  const std::function<bool()> stopped = [this] { return stopped_.load(); };
  executor.for_each(executor.threads(), [&](std::size_t) {
    try {
      while (const std::optional<message::Task> task = await_task()) {
        PieceReport report = refiner.process(task->piece, nullptr, stopped);
        if (!report.stopped) world_.send(0, message::Outcome{task->index, std::move(report)});
      }
    } catch (...) {
      stop();  // The exception gets out only once the other threads have returned.
      throw;
    }
  });
}

void Worker::stop() {
  const Lock lock(mutex_);
  stopped_ = true;
  news_.notify_all();
}

void Worker::leave() {
  Lock lock(mutex_);
  news_.wait(lock, [&] { return dismissed_; });
  world_.send(0, message::Farewell{});
}

void Worker::receive(Message message) {
  const Lock lock(mutex_);
  if (auto* task = std::get_if<message::Task>(&message)) {
    tasks_.push_back(std::move(*task));
    news_.notify_one();
    return;
  }
  if (std::holds_alternative<message::Begin>(message)) {
    begun_ = true;
  } else {
    stopped_ = dismissed_ = true;
  }
  news_.notify_all();
}

void Worker::pass_on_signal() {
  const Lock lock(mutex_);
  if (stop_signalled() && !dismissed_ && !std::exchange(signal_passed_, true))
    world_.send(0, message::Interrupt{});
}

}  // namespace nncs
