#pragma once

#include <map>
#include <vector>

#include "runtime/proof/loop/guide.h"
#include "runtime/proof/loop/problem.h"
#include "runtime/proof/plant/integrator.h"

namespace nncs {

/// The rounds of Newton's method for the time of a crossing. Each about squares the error.
inline constexpr int crossing_rounds = 6;
/// The symbols that those take, and the cuts that follow.
inline int crossing_symbols(const Model& model) { return model.events.empty() ? 0 : crossing_rounds + 6; }

/// All the working memory that enclosures of one order and symbol budget need. It serves one thread at a
/// time.
struct Workspace {
  Workspace(const Problem& source, const Tuning& tuning, const Means& means);
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;

  /// Until the next call. The guide must have the order and symbols that this was made for.
  void follow(const Guide& next);
  /// Brings a set within the budget, and has the space work on it with room for `spare` new symbols.
  void take_up(Set& set, int spare);
  /// The same, to evaluate over it.
  Evaluator& read(Set& set, const Clock& clock, const Manner& manner);

  const Problem& problem;
  const Guide* guide = nullptr;
  int budget;
  int shared_symbols;
  Space space;
  Expressions expressions;
  Integrator integrator;
  SymbolReducer reducer;
  std::vector<Absorption> absorptions;
  std::map<int, Mosaic> mosaics;  ///< By order.
  Rows spare_rows;                ///< As many as a set has.
  std::vector<Bounds> spare_bounds;
  std::vector<Interval> disturbances;
};

}  // namespace nncs
