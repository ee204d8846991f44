#pragma once

#include <filesystem>
#include <span>

#include "frontend/syntax/program.h"
#include "model/model.h"

namespace nncs {

/// Gives a program its meaning, and reads its networks. The model is of no use if `diagnostics` has failed.
Model lower(const syntax::Program& program, std::span<const std::filesystem::path> network_paths,
            Diagnostics& diagnostics);

}  // namespace nncs
