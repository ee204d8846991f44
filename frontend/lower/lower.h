#pragma once

#include <filesystem>
#include <span>

#include "frontend/corrections.h"
#include "frontend/syntax/program.h"
#include "model/model.h"

namespace nncs {

/// Gives a program its meaning, and reads its networks. The model is of no use if `diagnostics` has failed.
Model lower(const syntax::Program& program, std::span<const std::filesystem::path> network_paths,
            Corrections& corrections, Diagnostics& diagnostics);

}  // namespace nncs
