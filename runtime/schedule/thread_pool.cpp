#include "runtime/schedule/thread_pool.h"

#include <algorithm>
#include <exception>

#include "runtime/schedule/thread.h"

namespace nncs {

/// One call of `for_each`. The pool's mutex guards it.
struct ThreadPool::Job {
  const std::function<void(std::size_t)>& task;
  std::size_t count;
  std::size_t taken = 0;
  std::size_t finished = 0;
  std::exception_ptr failure;
};

ThreadPool::~ThreadPool() {
  {
    const Lock lock(mutex_);
    closing_ = true;
    announce();
  }
  workers_.clear();
}

void ThreadPool::for_each(std::size_t count, const std::function<void(std::size_t)>& task) {
  if (threads_ <= 1 || count <= 1) {
    SerialExecutor().for_each(count, task);
    return;
  }
  Job job{task, count};
  Lock lock(mutex_);
  unfinished_ += count;
  while (workers_.size() + 1 < std::min<std::size_t>(threads_, unfinished_))
    workers_.push_back(start_thread([this] { work(); }));
  open_.push_back(&job);
  announce();
  while (job.taken < count) run_next(job, lock);
  while (job.finished < count) await_news(lock);
  if (job.failure) std::rethrow_exception(job.failure);
}

void ThreadPool::work() {
  Lock lock(mutex_);
  while (!closing_) {
    if (open_.empty()) {
      await_news(lock);
    } else {
      run_next(*open_.front(), lock);
    }
  }
}

void ThreadPool::run_next(Job& job, Lock& lock) {
  const std::size_t index = job.taken++;
  if (job.taken == job.count) std::erase(open_, &job);
  if (!job.failure) {
    std::exception_ptr failure;
    lock.unlock();
    try {
      job.task(index);
    } catch (...) {
      failure = std::current_exception();
    }
    lock.lock();
    if (!job.failure) job.failure = failure;
  }
  --unfinished_;
  if (++job.finished == job.count) announce();
}

void ThreadPool::announce() {
  ++news_;
  changed_.notify_all();
}

void ThreadPool::await_news(Lock& lock) {
  const std::size_t seen = news_;
  // The tasks of one layer are over sooner than a sleeping thread wakes, so look for a while first.
  constexpr int polls = 2048;
  lock.unlock();
  for (int i = 0; i < polls && news_ == seen; ++i) std::this_thread::yield();
  lock.lock();
  changed_.wait(lock, [&] { return news_ != seen; });
}

}  // namespace nncs
