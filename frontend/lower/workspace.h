#pragma once

#include "frontend/graph/builder.h"
#include "frontend/lower/evaluator.h"
#include "frontend/lower/symbols.h"
#include "model/model.h"

namespace nncs {

/// What the parts of the lowering share. Until the end, the node ids in `model` are the builder's.
struct Workspace {
  explicit Workspace(Diagnostics& sink)
      : diagnostics(sink), builder(sink), evaluator(builder, globals, sink) {}

  Diagnostics& diagnostics;
  GraphBuilder builder;
  Globals globals;
  Evaluator evaluator;
  Model model;
};

}  // namespace nncs
