#include "verifier/cluster/coordinator.h"

#include <algorithm>
#include <stdexcept>

#include "model/error.h"
#include "verifier/cluster/stop_signals.h"

namespace nncs {

Coordinator::Coordinator(World& world) : world_(world), peers_(world.size() - 1) {}

void Coordinator::begin(message::Ready own) {
  const Lock lock(mutex_);
  own_ = std::move(own);
  threads_ = own_.threads;
  for (int rank = 1; rank < world_.size(); ++rank) world_.send(rank, message::Begin{});
}

bool Coordinator::interrupted() const { return stopping_ || stop_signalled(); }

void Coordinator::run(const Batch& batch, Executor& executor) {
  await(batch, [&] { return std::ranges::all_of(peers_, &Peer::threads); });
  if (!batch.halted()) {
    const Lock lock(mutex_);
    batch_ = &batch;
    next_ = 0;
    reserved_ = executor.threads();
    deal();
  }
  try {
    executor.for_each(batch.pieces.size(), [&](std::size_t) {
      if (batch.halted()) return;
      if (const std::optional<std::size_t> i = draw()) batch.enter(*i, batch.process(*batch.pieces[*i]));
    });
    await(batch,
          [&] { return std::ranges::all_of(peers_, [](const Peer& peer) { return peer.tasks.empty(); }); });
  } catch (...) {
    withdraw();
    throw;
  }
  withdraw();
  if (batch.halted()) dismiss();
}

void Coordinator::await(const Batch& batch, const std::function<bool()>& condition) {
  Lock lock(mutex_);
  // Neither a timeout nor a signal wakes this thread.
  while (!condition() && !batch.halted()) news_.wait_for(lock, std::chrono::milliseconds(10));
  if (failure_) std::rethrow_exception(failure_);
}

std::optional<std::size_t> Coordinator::draw() {
  const Lock lock(mutex_);
  if (reserved_ > 0) --reserved_;
  if (next_ == batch_->pieces.size()) return std::nullopt;
  return next_++;
}

/// A rank holds a few pieces per thread, so that it works on while messages travel, and fewer as the batch
/// runs out, so that all ranks end together. Every thread gets one before any gets another.
void Coordinator::deal() {
  constexpr std::size_t deepest_stock = 8;
  const auto left = [&] { return batch_->pieces.size() - next_; };
  for (std::size_t depth = 1; depth <= deepest_stock; ++depth) {
    for (std::size_t p = 0; p < peers_.size(); ++p) {
      while (peers_[p].tasks.size() < depth * peers_[p].threads) {
        if (left() <= reserved_ + (depth - 1) * threads_) return;
        world_.send(static_cast<int>(p + 1), message::Task{next_, *batch_->pieces[next_]});
        peers_[p].tasks.insert(next_++);
      }
    }
  }
}

void Coordinator::withdraw() {
  const Lock lock(mutex_);
  batch_ = nullptr;
}

void Coordinator::dismiss() {
  const Lock lock(mutex_);
  if (dismissed_) return;
  dismissed_ = std::chrono::steady_clock::now();
  for (int rank = 1; rank < world_.size(); ++rank) world_.send(rank, message::Farewell{});
}

void Coordinator::fail(std::exception_ptr failure) {
  if (!failure_) failure_ = std::move(failure);
  stopping_ = true;
}

void Coordinator::receive(int rank, Message message) {
  const Lock lock(mutex_);
  Peer& peer = peers_.at(rank - 1);
  const std::string name = "rank " + std::to_string(rank);
  if (auto* outcome = std::get_if<message::Outcome>(&message)) {
    if (batch_ == nullptr) return;
    if (peer.tasks.erase(outcome->index) == 0)
      throw std::logic_error(name + " reported on a piece it did not have");
    batch_->enter(outcome->index, std::move(outcome->report));
    if (!batch_->halted()) deal();
  } else if (const auto* ready = std::get_if<message::Ready>(&message)) {
    if (ready->version == own_.version && ready->identity == own_.identity) {
      peer.threads = ready->threads;
      threads_ += ready->threads;
    } else {
      fail(std::make_exception_ptr(
          InputError(name + " runs another verifier than rank 0, or with other options")));
    }
  } else if (const auto* failure = std::get_if<message::Failure>(&message)) {
    const std::string what = name + ": " + failure->what;
    fail(failure->bad_input ? std::make_exception_ptr(InputError(what))
                            : std::make_exception_ptr(std::runtime_error(what)));
  } else if (std::holds_alternative<message::Interrupt>(message)) {
    stopping_ = true;
  } else {
    peer.gone = true;
  }
  news_.notify_all();
}

bool Coordinator::finished() {
  const Lock lock(mutex_);
  const auto present = std::ranges::find(peers_, false, &Peer::gone);
  if (present == peers_.end()) return true;
  // MPI_Finalize would wait for a dead rank for ever, if the launcher does not end the job.
  if (std::chrono::steady_clock::now() - dismissed_.value() > std::chrono::seconds(30))
    World::abort("rank " + std::to_string(present - peers_.begin() + 1) + " does not answer");
  return false;
}

}  // namespace nncs
