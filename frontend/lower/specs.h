#pragma once

#include "frontend/lower/timeline.h"
#include "frontend/lower/workspace.h"

namespace nncs {

/// A spec whose window waits for the period and the horizon, which may be declared below it.
struct PendingSpec {
  Spec spec;
  Range window;
  WrittenTime from;
  WrittenTime to;
};

PendingSpec lower_spec(const syntax::Spec& written, Workspace& workspace);

/// Sets `Until::waiting`, once the window is placed.
void complete_until(Spec& spec, GraphBuilder& builder);

}  // namespace nncs
