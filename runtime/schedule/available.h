#pragma once

#include <filesystem>

namespace nncs {

/// How many processors this process may keep busy, which in a container or under a batch system is fewer than
/// the machine has. `root` stands for `/`.
int available_threads(const std::filesystem::path& root = "/");

}  // namespace nncs
