#include "runtime/schedule/thread.h"

#include <doctest/doctest.h>
#include <pthread.h>
#include <sched.h>

#include <latch>

#include "runtime/schedule/thread_pool.h"

namespace nncs {
namespace {

int allowed_processors() {
  cpu_set_t allowed;
  return ::sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? CPU_COUNT(&allowed) : -1;
}

TEST_CASE("a new thread and its creator may still run on every processor") {
  const int before = allowed_processors();
  REQUIRE(before > 0);
  std::latch started(1);
  int inside = 0;
  std::jthread thread = start_thread([&] {
    started.wait();
    inside = allowed_processors();
  });
  started.count_down();
  thread.join();
  CHECK(inside == before);
  // These may be done before they have been moved.
  for (int i = 0; i < 200; ++i) start_thread([] {});
  CHECK(allowed_processors() == before);
}

TEST_CASE("a thread starts where its creator has only one processor") {
  int inside = 0;
  std::jthread([&] {
    cpu_set_t own{};
    CPU_SET(::sched_getcpu(), &own);
    if (::sched_setaffinity(0, sizeof own, &own) == 0) start_thread([&] { inside = allowed_processors(); });
  }).join();
  CHECK(inside == 1);
}

TEST_CASE("a pool does without the threads that cannot start") {
  pthread_attr_t usual;
  pthread_attr_t impossible;
  REQUIRE(::pthread_getattr_default_np(&usual) == 0);
  ::pthread_attr_init(&impossible);
  ::pthread_attr_setstacksize(&impossible, std::size_t{1} << 60);
  REQUIRE(::pthread_setattr_default_np(&impossible) == 0);
  CHECK_FALSE(start_thread([] {}).joinable());
  int runs = 0;
  ThreadPool(4).for_each(9, [&](std::size_t) { ++runs; });
  CHECK(runs == 9);
  ::pthread_setattr_default_np(&usual);
}

}  // namespace
}  // namespace nncs
