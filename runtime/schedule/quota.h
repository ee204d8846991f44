#pragma once

#include <filesystem>
#include <optional>

namespace nncs {

/// The processors' worth of time that this process's control groups allow it, of version 1 or 2: the least
/// over its own group and those around it. Nothing if none sets a limit. `root` stands for `/`.
std::optional<double> processor_quota(const std::filesystem::path& root = "/");

}  // namespace nncs
