#pragma once

#include "frontend/corrections.h"
#include "frontend/lower/network_sources.h"
#include "frontend/syntax/program.h"
#include "model/model.h"

namespace nncs {

/// Gives a program its meaning, and reads its networks. The model is of no use if `diagnostics` has failed.
Model lower(const syntax::Program& program, NetworkSources& sources, Corrections& corrections,
            Diagnostics& diagnostics);

/// The same, but errors are thrown as an `InputError`.
Model lower_or_refuse(const syntax::Program& program, NetworkSources& sources, Corrections& corrections,
                      Diagnostics& diagnostics, bool colour);

}  // namespace nncs
