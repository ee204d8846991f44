#include <doctest/doctest.h>

#include <algorithm>
#include <latch>
#include <stdexcept>
#include <utility>

#include "runtime/schedule/thread_pool.h"

namespace nncs {
namespace {

TEST_CASE("nested calls run every task once") {
  for (const int threads : {1, 2, 5}) {
    ThreadPool executor(threads);
    std::vector<int> runs(std::size_t{40} * 40);
    executor.for_each(
        40, [&](std::size_t i) { executor.for_each(40, [&](std::size_t j) { ++runs[40 * i + j]; }); });
    executor.for_each(0, [&](std::size_t) { ++runs[0]; });
    CHECK(std::ranges::count(runs, 1) == runs.size());
  }
}

TEST_CASE("as many tasks as threads run at once, and no more") {
  ThreadPool executor(3);
  std::latch all_started(3);
  std::vector<std::thread::id> ids(3);
  executor.for_each(3, [&](std::size_t i) {
    ids[i] = std::this_thread::get_id();
    all_started.arrive_and_wait();
  });
  std::ranges::sort(ids);
  CHECK(std::ranges::adjacent_find(ids) == ids.end());

  std::atomic<int> running = 0;
  std::atomic<bool> too_many = false;
  executor.for_each(200, [&](std::size_t) {
    if (++running > 3) too_many = true;
    std::this_thread::yield();
    --running;
  });
  CHECK_FALSE(too_many);
}

TEST_CASE("one thread or one task stays on the caller") {
  const auto on_caller = [caller = std::this_thread::get_id()](std::size_t) {
    CHECK(std::this_thread::get_id() == caller);
  };
  ThreadPool(1).for_each(8, on_caller);
  ThreadPool(4).for_each(1, on_caller);
}

TEST_CASE("a waiting thread takes no task of an outer call") {
  static thread_local bool inside_outer_task = false;
  std::atomic<bool> reentered = false;
  ThreadPool executor(4);
  executor.for_each(200, [&](std::size_t) {
    if (std::exchange(inside_outer_task, true)) reentered = true;
    executor.for_each(8, [](std::size_t) { std::this_thread::yield(); });
    inside_outer_task = false;
  });
  CHECK_FALSE(reentered);
}

TEST_CASE("an exception reaches the caller and cuts no inner call short") {
  ThreadPool executor(2);
  std::latch both_started(2);
  std::atomic<int> inner_runs = 0;
  const auto outer = [&](std::size_t i) {
    both_started.arrive_and_wait();
    if (i == 0) throw std::range_error("thrown");
    for (int round = 0; round < 100; ++round) {
      executor.for_each(100, [&](std::size_t) { ++inner_runs; });
      std::this_thread::yield();
    }
  };
  CHECK_THROWS_AS(executor.for_each(2, outer), std::range_error);
  CHECK(inner_runs == 10000);

  executor.for_each(5, [&](std::size_t) { ++inner_runs; });
  CHECK(inner_runs == 10005);
}

}  // namespace
}  // namespace nncs
