#include "driver/layout/prefetch.h"

#include <algorithm>
#include <cstdint>

#include "report/terminal.h"

namespace nncs {
namespace {

constexpr std::intptr_t cache_line = 64;
/// More would not stay in the second-level cache.
constexpr std::intptr_t most_fetched = 512 << 10;

/// Functions lie in the order of their first calls, so a plain analysis lies between this and its wording.
[[gnu::noinline]] void fetch_analysis() {
  const auto* first = reinterpret_cast<const volatile char*>(&fetch_analysis);
  const std::intptr_t size = std::min(
      reinterpret_cast<std::intptr_t>(&result_text) - reinterpret_cast<std::intptr_t>(first), most_fetched);
  // A prefetch instruction would skip the pages that are not mapped yet.
  for (std::intptr_t i = 0; i < size; i += cache_line) [[maybe_unused]]
    const char byte = first[i];
}

}  // namespace

const KernelTable& Prefetcher::kernels(int order) {
  const KernelTable& table = source_.kernels(order);
  if (!has_fetched_.exchange(true)) fetch_analysis();
  return table;
}

}  // namespace nncs
