// Linked into a first copy of nncsc, this lists the functions that a run calls, in the order of their first
// calls. The second copy has them side by side, so a short run touches half as many pages. For x86-64 Linux.

#include <elf.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <map>
#include <span>

namespace {

constexpr char breakpoint = '\xcc';

/// A signal handler has no other place for them.
struct Trace {
  const char* file = nullptr;
  std::ptrdiff_t shift = 0;  ///< From a function's address to its place in the file.
  std::map<std::uintptr_t, const char*>* names = nullptr;
  std::uintptr_t* calls = nullptr;
  std::size_t count = 0;
} trace;  // NOLINT(cppcoreguidelines-avoid-non-const-global-variables)

// NOLINTBEGIN(performance-no-int-to-ptr)

/// Calls nothing, as all else has a breakpoint.
void note_call(int /*signal*/, siginfo_t* /*info*/, void* context) {
  const greg_t address = --static_cast<ucontext_t*>(context)->uc_mcontext.gregs[REG_RIP];
  *reinterpret_cast<char*>(address) = trace.file[address + trace.shift];
  trace.calls[__atomic_fetch_add(&trace.count, 1, __ATOMIC_RELAXED)] = address;
}

template <class T>
std::span<const T> table_at(std::size_t offset, std::size_t count) {
  return {reinterpret_cast<const T*>(trace.file + offset), count};
}

void read_functions() {
  const Elf64_Ehdr& header = table_at<Elf64_Ehdr>(0, 1)[0];
  const auto sections = table_at<Elf64_Shdr>(header.e_shoff, header.e_shnum);
  for (const Elf64_Shdr& table : sections) {
    if (table.sh_type != SHT_SYMTAB) continue;
    for (const Elf64_Sym& symbol : table_at<Elf64_Sym>(table.sh_offset, table.sh_size / sizeof(Elf64_Sym))) {
      if (ELF64_ST_TYPE(symbol.st_info) != STT_FUNC || symbol.st_shndx == SHN_UNDEF) continue;
      const Elf64_Shdr& code = sections[symbol.st_shndx];
      trace.shift = static_cast<std::ptrdiff_t>(code.sh_offset - code.sh_addr);
      trace.names->emplace(symbol.st_value, trace.file + sections[table.sh_link].sh_offset + symbol.st_name);
    }
  }
  trace.names->erase(reinterpret_cast<std::uintptr_t>(note_call));
}

[[gnu::constructor(101)]] void set_breakpoints() {
  const int file = ::open("/proc/self/exe", O_RDONLY);
  if (file < 0) std::_Exit(EXIT_FAILURE);

  void* bytes = ::mmap(nullptr, ::lseek(file, 0, SEEK_END), PROT_READ, MAP_PRIVATE, file, 0);
  if (bytes == MAP_FAILED) std::_Exit(EXIT_FAILURE);
  trace.file = static_cast<const char*>(bytes);
  trace.names = new std::map<std::uintptr_t, const char*>;
  read_functions();
  if (trace.names->empty()) std::_Exit(EXIT_FAILURE);
  // Two threads may meet at one breakpoint.
  trace.calls = new std::uintptr_t[2 * trace.names->size()];
  struct sigaction action{};
  action.sa_sigaction = note_call;
  action.sa_flags = SA_SIGINFO;
  const std::uintptr_t first = trace.names->begin()->first & -::sysconf(_SC_PAGESIZE);
  if (::sigaction(SIGTRAP, &action, nullptr) != 0 ||
      ::mprotect(reinterpret_cast<void*>(first), trace.names->rbegin()->first + 1 - first,
                 PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
    std::_Exit(EXIT_FAILURE);
  for (const auto& entry : *trace.names) *reinterpret_cast<char*>(entry.first) = breakpoint;
}

// NOLINTEND(performance-no-int-to-ptr)

[[gnu::destructor]] void list_calls() {
  for (const std::uintptr_t address : std::span(trace.calls, trace.count))
    std::fprintf(stderr, "called %s\n", trace.names->at(address));
}

}  // namespace
