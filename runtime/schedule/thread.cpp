#include "runtime/schedule/thread.h"

#include <pthread.h>
#include <sched.h>

#include <future>

#include "runtime/schedule/heap.h"

namespace nncs {
namespace {

/// A kernel that packs its threads leaves a new one waiting behind its creator for milliseconds. This moves
/// it to another processor, and leaves it free to run anywhere.
void move_away(std::jthread& thread) {
  cpu_set_t allowed;
  const int own = ::sched_getcpu();
  if (own < 0 || ::sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
  cpu_set_t others = allowed;
  CPU_CLR(own, &others);
  if (::pthread_setaffinity_np(thread.native_handle(), sizeof others, &others) == 0)
    ::pthread_setaffinity_np(thread.native_handle(), sizeof allowed, &allowed);
}

}  // namespace

std::jthread start_thread(std::function<void()> body) try {
  std::promise<void> placed;
  std::jthread thread([body = std::move(body), is_placed = placed.get_future()] {
    prepare_thread_heap();
    body();
    // The handle of a thread that has ended would stand for its creator.
    is_placed.wait();
  });
  move_away(thread);
  placed.set_value();
  return thread;
} catch (const std::system_error&) {
  return {};
}

}  // namespace nncs
