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

/// Rejects what needs `horizon forever` without it, and what has no meaning with it.
void check_endlessness(const PendingSpec& pending, bool forever, bool has_samples,
                       const GraphBuilder& builder);

/// Sets `Until::waiting`, once the window is placed.
void complete_until(Spec& spec, GraphBuilder& builder);

}  // namespace nncs
