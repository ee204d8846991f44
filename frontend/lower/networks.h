#pragma once

#include <filesystem>
#include <span>

#include "frontend/lower/network_sources.h"
#include "frontend/lower/workspace.h"

namespace nncs {

/// Reads the file from the first of `folders` that has it.
Network lower_network(const syntax::NetworkFile& declaration, std::span<const std::filesystem::path> folders,
                      const NetworkSources& sources, Workspace& workspace);

/// Applies the declaration's clauses to a network that stands for its file, and is not pending.
Network lower_network(const syntax::NetworkFile& declaration, const SuppliedNetwork& supplied,
                      const NetworkSources& sources, Workspace& workspace);

/// Reports what is wrong with the clauses, whatever the network.
void check_clauses(const syntax::NetworkFile& declaration, Workspace& workspace);

Network lower_network(const syntax::InlineNetwork& declaration, Workspace& workspace);

}  // namespace nncs
