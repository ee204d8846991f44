#include "driver/layout/prefetch.h"

#include <cstdint>

#include "report/terminal.h"

namespace nncs {
namespace {

constexpr std::uintptr_t cache_line = 64;
/// More would not stay in the second-level cache, and means that the functions have not been ordered.
constexpr std::uintptr_t most_fetched = 512 << 10;

/// Functions lie in the order of their first calls, so a plain analysis lies between this and its wording.
[[gnu::noinline]] void fetch_analysis() {
  const auto* first = reinterpret_cast<const volatile char*>(&fetch_analysis);
  const std::uintptr_t size =
      reinterpret_cast<std::uintptr_t>(&result_text) - reinterpret_cast<std::uintptr_t>(first);
  if (size > most_fetched) return;
  // A prefetch instruction would skip the pages that are not mapped yet.
  for (std::uintptr_t i = 0; i < size; i += cache_line) [[maybe_unused]]
    const char byte = first[i];
}

}  // namespace

const KernelTable& Prefetcher::kernels(int order) {
  const KernelTable& table = source_.kernels(order);
  if (!has_fetched_.exchange(true)) fetch_analysis();
  return table;
}

}  // namespace nncs
