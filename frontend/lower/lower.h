#pragma once

#include "frontend/corrections.h"
#include "frontend/lower/network_sources.h"
#include "frontend/syntax/program.h"
#include "model/model.h"

namespace nncs {

/// Gives a program its meaning, and reads its networks. The model is of no use if `diagnostics` has failed.
Model lower(const syntax::Program& program, NetworkSources& sources, Corrections& corrections,
            Diagnostics& diagnostics);

}  // namespace nncs
