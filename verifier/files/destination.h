#pragma once

#include <filesystem>
#include <optional>
#include <system_error>

namespace nncs {

/// Where a path's symbolic links end.
struct Destination {
  std::filesystem::path path;
  /// Set if that is an entry of `/proc/PID/fd`, as behind `/dev/fd/3` and `/dev/stdout`. Such a link stands
  /// for an open file, which the name that it reads as may not, so it is not followed.
  std::optional<int> descriptor;
  bool own = false;  ///< The descriptor is this process's.
};

/// Follows links, also a last one whose target does not exist yet.
Destination follow_links(std::filesystem::path path, std::error_code& error);

}  // namespace nncs
