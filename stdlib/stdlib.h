#pragma once

#include <span>
#include <string_view>

namespace nncs {

struct LibraryModule {
  std::string_view name;  ///< As imported: "std.units".
  std::string_view text;
};

/// The `.nncs` files of this folder, embedded at build time.
std::span<const LibraryModule> standard_library();

}  // namespace nncs
