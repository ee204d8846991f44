#include "runtime/schedule/heap.h"

#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>

namespace nncs {

#if defined(__GLIBC__) && defined(MADV_HUGEPAGE) && !defined(__SANITIZE_ADDRESS__) && \
    !defined(__SANITIZE_THREAD__)

namespace {

constexpr std::uintptr_t reserve = 32 << 20;
constexpr std::uintptr_t huge_page = 2 << 20;
/// Growing a heap by one block brings the reserve along. A range that has been written to gets no huge page,
/// and the allocator writes just past each block. So the first one lies beyond this block.
constexpr std::uintptr_t first_block = 1 << 20;
/// glibc starts a thread's heap at a multiple of this.
constexpr std::uintptr_t thread_heap = 64 << 20;

bool is_prepared = false;  // NOLINT(cppcoreguidelines-avoid-non-const-global-variables): as is the allocator.

std::uintptr_t address_of(const void* place) { return reinterpret_cast<std::uintptr_t>(place); }

/// The block grows up to the first huge page and stays, so that allocation goes on from there.
void skip_to_huge_pages(void* block, std::uintptr_t size) {
  const std::uintptr_t start = address_of(block);
  const std::uintptr_t gap = (start + first_block + 64) / huge_page * huge_page + huge_page - start;
  ::madvise(static_cast<char*>(block) + gap, size - gap, MADV_HUGEPAGE);
  [[maybe_unused]] static thread_local void* volatile kept = nullptr;
  kept = std::realloc(block, gap);
}

}  // namespace

void prepare_heap() {
  ::mallopt(M_MMAP_THRESHOLD, reserve);
  ::mallopt(M_TRIM_THRESHOLD, 2 * reserve);
  ::mallopt(M_TOP_PAD, reserve);
  void* block = std::malloc(first_block);
  const std::uintptr_t size = address_of(::sbrk(0)) - address_of(block);
  is_prepared = block != nullptr && reserve < size && size < 2 * reserve;
  is_prepared ? skip_to_huge_pages(block, size) : std::free(block);
}

void prepare_thread_heap() {
  if (!is_prepared) return;
  void* block = std::malloc(first_block);
  // Further up, it is a heap that another thread has prepared.
  const bool is_new = block != nullptr && address_of(block) % thread_heap < first_block;
  is_new ? skip_to_huge_pages(block, reserve) : std::free(block);
}

#else

void prepare_heap() {}
void prepare_thread_heap() {}

#endif

}  // namespace nncs
