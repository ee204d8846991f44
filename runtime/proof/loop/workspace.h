#pragma once

#include <vector>

#include "runtime/proof/loop/problem.h"
#include "runtime/proof/plant/integrator.h"

namespace nncs {

/// All the working memory that enclosures of one order and symbol budget need. It serves one thread at a
/// time.
struct Workspace {
  Workspace(const Problem& source, const Tuning& tuning, int order, int symbols);
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;

  /// Brings a set within the budget, and has the space work on it with room for `spare` new symbols.
  void take_up(Set& set, int spare);
  /// The same, to evaluate over it.
  Evaluator& read(Set& set, const Clock& clock, const Manner& manner);

  const Problem& problem;
  int budget;
  Space space;
  Expressions expressions;
  Integrator integrator;
  SymbolReducer reducer;
  Rows spare_rows;  ///< As many as a set has.
  std::vector<Bounds> spare_bounds;
  std::vector<Interval> disturbances;
};

}  // namespace nncs
