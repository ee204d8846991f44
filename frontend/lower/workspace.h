#pragma once

#include "frontend/corrections.h"
#include "frontend/graph/builder.h"
#include "frontend/lower/evaluator.h"
#include "frontend/lower/symbols.h"
#include "model/model.h"

namespace nncs {

/// What the parts of the lowering share. Until the end, the node ids in `model` are the builder's.
struct Workspace {
  Workspace(Corrections& fixes, Diagnostics& sink)
      : corrections(fixes),
        diagnostics(sink),
        builder(fixes, sink, model.networks),
        evaluator(builder, globals, sink) {}

  Corrections& corrections;
  Diagnostics& diagnostics;
  Model model;
  GraphBuilder builder;
  Globals globals;
  Evaluator evaluator;
};

}  // namespace nncs
