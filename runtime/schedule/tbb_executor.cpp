#include "runtime/schedule/tbb_executor.h"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <optional>

#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
#endif

namespace nncs {
namespace {

/// Debian's oneTBB is not instrumented, so ThreadSanitizer has to be told that a call comes before its tasks,
/// and they before its return.
void hand_over([[maybe_unused]] void* token) {
#ifdef __SANITIZE_THREAD__
  __tsan_release(token);
#endif
}

void take_over([[maybe_unused]] void* token) {
#ifdef __SANITIZE_THREAD__
  __tsan_acquire(token);
#endif
}

struct TbbTask {
  const std::function<void(std::size_t)>* task;
  void* fork;
  void* join;

  // oneTBB copies this object out of the sanitizer's sight.
  [[gnu::no_sanitize_thread]] void operator()(std::size_t i) const {
    take_over(fork);
    (*task)(i);
    hand_over(join);
  }
};

}  // namespace

struct TbbExecutor::Arena {
  explicit Arena(int threads) : tasks(threads) {
    // The limit is the whole process's, so it is only ever raised.
    if (threads > tbb::info::default_concurrency()) {
      limit.emplace(tbb::global_control::max_allowed_parallelism, threads);
    }
  }

  std::optional<tbb::global_control> limit;
  tbb::task_arena tasks;
};

TbbExecutor::TbbExecutor(int threads) : threads_(threads) {}

TbbExecutor::~TbbExecutor() = default;

void TbbExecutor::start() {
  std::call_once(started_, [&] { arena_ = std::make_unique<Arena>(threads_); });
}

// oneTBB looks for several shared libraries when it starts, which takes milliseconds.
bool TbbExecutor::warm_up() {
  if (threads_ <= 1) return true;
  std::call_once(warming_, [&] {
    starter_ = std::jthread([&] {
      try {
        for_each(threads_, [](std::size_t) {});
        ready_ = true;
      } catch (const std::exception&) {
        ready_ = true;  // The next call meets the same fault, and reports it.
      }
    });
  });
  return ready_;
}

void TbbExecutor::for_each(std::size_t count, const std::function<void(std::size_t)>& task) {
  if (threads_ <= 1 || count <= 1) {
    SerialExecutor().for_each(count, task);
    return;
  }
  start();
  arena_->tasks.execute([&] {
    tbb::this_task_arena::isolate([&] {
      // In a bound context, an exception in an outer call would make this one return with tasks undone.
      tbb::task_group_context context(tbb::task_group_context::isolated);
      char fork = 0;
      char join = 0;
      hand_over(&fork);
      tbb::parallel_for(std::size_t{0}, count, TbbTask{&task, &fork, &join}, tbb::simple_partitioner(),
                        context);
      take_over(&join);
    });
  });
}

}  // namespace nncs
