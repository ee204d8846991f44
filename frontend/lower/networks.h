#pragma once

#include <filesystem>
#include <span>

#include "frontend/lower/workspace.h"

namespace nncs {

/// Reads the file from the first of `folders` that has it.
Network lower_network(const syntax::NetworkFile& declaration, std::span<const std::filesystem::path> folders,
                      Workspace& workspace);

Network lower_network(const syntax::InlineNetwork& declaration, Workspace& workspace);

}  // namespace nncs
