#include "driver/layout/code_pages.h"

#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <span>

namespace nncs {

void advise_huge_code_pages() {
  const auto advise = [](dl_phdr_info* program, std::size_t /*size*/, void* /*context*/) {
    for (const ElfW(Phdr) & segment : std::span(program->dlpi_phdr, program->dlpi_phnum)) {
      if (segment.p_type != PT_LOAD || (segment.p_flags & PF_X) == 0) continue;
      const ElfW(Addr) start = program->dlpi_addr + segment.p_vaddr;
      const ElfW(Addr) page = start & -::sysconf(_SC_PAGESIZE);
      // NOLINTNEXTLINE(performance-no-int-to-ptr)
      ::madvise(reinterpret_cast<void*>(page), start - page + segment.p_memsz, MADV_HUGEPAGE);
    }
    return 1;  // The program comes first, and its libraries are left alone.
  };
  ::dl_iterate_phdr(advise, nullptr);
}

}  // namespace nncs
