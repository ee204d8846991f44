#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace nncs {

/// Object files on disk by key, shared between processes without locks. It never fails: an entry that is
/// missing, damaged or someone else's is a miss, and one that cannot be stored is dropped.
class KernelCache {
 public:
  explicit KernelCache(std::filesystem::path directory,
                       std::uintmax_t max_bytes = std::uintmax_t{128} << 20U);

  [[nodiscard]] std::optional<std::string> load(const std::string& key) const;

  /// Adds an entry atomically, then removes the least recently used ones until all fit `max_bytes`.
  void store(const std::string& key, std::string_view object) const;

 private:
  [[nodiscard]] std::filesystem::path entry_path(const std::string& key) const;
  void evict() const;

  std::filesystem::path directory_;
  std::uintmax_t max_bytes_;
};

/// `$NNCS_CACHE_DIR`, else `$XDG_CACHE_HOME/nncs`, else `$HOME/.cache/nncs`. None if the first is set but
/// empty, or if none is set.
std::optional<std::filesystem::path> default_cache_directory();

}  // namespace nncs
