#include "codegen/jit/cache.h"

#include <fcntl.h>
#include <llvm/Support/BLAKE3.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <vector>

#include "report/descriptor.h"

namespace nncs {
namespace {

namespace fs = std::filesystem;

/// Of entries and of their temporaries. Nothing else in the directory is ever removed.
constexpr std::string_view entry_suffix = ".nncs-kernels";

/// Covers the key too, so that an entry under another's name is refused.
std::string entry_checksum(std::string_view key, std::string_view object) {
  llvm::BLAKE3 hash;
  hash.update(key);
  hash.update(object);
  const auto digest = hash.final();
  return {digest.begin(), digest.end()};
}

}  // namespace

KernelCache::KernelCache(fs::path directory, std::uintmax_t max_bytes)
    : directory_(std::move(directory)), max_bytes_(max_bytes) {}

fs::path KernelCache::entry_path(const std::string& key) const {
  return directory_ / (key + std::string(entry_suffix));
}

std::optional<std::string> KernelCache::load(const std::string& key) const {
  const Descriptor file(::open(entry_path(key).c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  struct stat status{};
  if (!file || ::fstat(file.get(), &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  // An entry is code that this process will run.
  if (status.st_uid != ::geteuid() || (status.st_mode & (S_IWGRP | S_IWOTH)) != 0) return std::nullopt;
  const auto size = static_cast<std::size_t>(status.st_size);
  if (size < LLVM_BLAKE3_OUT_LEN || size > max_bytes_) return std::nullopt;

  std::string bytes(size, '\0');
  if (::read(file.get(), bytes.data(), size) != status.st_size) return std::nullopt;
  std::string object = bytes.substr(LLVM_BLAKE3_OUT_LEN);
  if (!bytes.starts_with(entry_checksum(key, object))) return std::nullopt;
  ::futimens(file.get(), nullptr);  // Marks it as used.
  return object;
}

void KernelCache::store(const std::string& key, std::string_view object) const {
  std::error_code ignored;
  fs::create_directories(directory_, ignored);
  std::string temporary = entry_path("partial-XXXXXX");
  const Descriptor file(::mkostemps(temporary.data(), entry_suffix.size(), O_CLOEXEC));
  if (!file) return;
  // No fsync: the checksum exposes an entry that a power cut left incomplete.
  const bool stored = write_all(file.get(), entry_checksum(key, object)) && write_all(file.get(), object) &&
                      ::rename(temporary.c_str(), entry_path(key).c_str()) == 0;
  if (!stored) ::unlink(temporary.c_str());
  evict();
}

void KernelCache::evict() const {
  struct Entry {
    std::pair<std::int64_t, std::int64_t> used;
    std::uintmax_t size;
    fs::path path;
  };
  std::vector<Entry> entries;
  std::error_code error;
  for (fs::directory_iterator it(directory_, error), end; !error && it != end; it.increment(error)) {
    struct stat status{};
    if (!it->path().native().ends_with(entry_suffix) || ::lstat(it->path().c_str(), &status) != 0) continue;
    entries.push_back({{status.st_mtim.tv_sec, status.st_mtim.tv_nsec},
                       static_cast<std::uintmax_t>(status.st_size),
                       it->path()});
  }
  std::ranges::sort(entries, std::greater{}, &Entry::used);
  std::uintmax_t total = 0;
  for (const Entry& entry : entries) {
    total += entry.size;
    if (total > max_bytes_) ::unlink(entry.path.c_str());
  }
}

std::optional<fs::path> default_cache_directory() {
  if (const char* chosen = std::getenv("NNCS_CACHE_DIR")) {
    return *chosen == '\0' ? std::nullopt : std::optional<fs::path>(chosen);
  }
  // The XDG specification has relative paths ignored.
  if (const char* base = std::getenv("XDG_CACHE_HOME"); base != nullptr && *base == '/') {
    return fs::path(base) / "nncs";
  }
  if (const char* home = std::getenv("HOME"); home != nullptr && *home == '/') {
    return fs::path(home) / ".cache" / "nncs";
  }
  return std::nullopt;
}

}  // namespace nncs
