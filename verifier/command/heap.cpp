#include "verifier/command/heap.h"

#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>

namespace nncs {

void prepare_heap() {
#if defined(__GLIBC__) && defined(MADV_HUGEPAGE) && !defined(__SANITIZE_ADDRESS__) && \
    !defined(__SANITIZE_THREAD__)
  constexpr int reserve = 32 << 20;
  constexpr std::uintptr_t huge_page = 2 << 20;
  ::mallopt(M_MMAP_THRESHOLD, reserve);
  ::mallopt(M_TRIM_THRESHOLD, 2 * reserve);
  ::mallopt(M_TOP_PAD, reserve);
  // Growing the heap by one block brings the reserve along. A range that has been written to gets no huge
  // page, and the allocator writes just past each block. So the first one lies beyond this block.
  constexpr std::uintptr_t first_block = 1 << 20;
  static void* volatile block = nullptr;
  block = std::malloc(first_block);
  const auto start = reinterpret_cast<std::uintptr_t>(block);
  const auto end = reinterpret_cast<std::uintptr_t>(::sbrk(0));
  const std::uintptr_t gap = (start + first_block + 64) / huge_page * huge_page + huge_page - start;
  if (block != nullptr && start + gap < end && end - start < std::uintptr_t{2} * reserve) {
    ::madvise(static_cast<char*>(block) + gap, end - start - gap, MADV_HUGEPAGE);
    // The block grows up to there and stays, so that allocation goes on from there.
    block = std::realloc(block, gap);
  }
#endif
}

}  // namespace nncs
