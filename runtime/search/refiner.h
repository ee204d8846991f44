#pragma once

#include <functional>
#include <vector>

#include "runtime/analysis/analysis.h"
#include "runtime/proof/ledger/piece.h"
#include "runtime/proof/loop/closed_loop.h"

namespace nncs {

/// The default effort limit, in the units of `Space::work`.
double effort_limit(const Model& model);

/// Parts per period in the result's flowpipe.
int flowpipe_slots(const Model& model);

/// Tries one piece, looks for counterexamples in it, and decides what to try next. What it reports depends on
/// the piece alone. Several threads may use it at once.
class Refiner {
 public:
  Refiner(const Problem& problem, const AnalysisOptions& options);

  [[nodiscard]] Piece whole_set() const;
  /// `executor` may be null. `stop` is polled often.
  PieceReport process(const Piece& piece, Executor* executor, const std::function<bool()>& stop);
  /// A last and longer search for a counterexample to a spec that `spent` work could not prove.
  AimReport search_hard(std::size_t spec, const Box& region, double spent, const std::function<bool()>& stop);

 private:
  struct Attempt;

  [[nodiscard]] RunRequest request_for(const Piece& piece, const std::function<bool()>& stop) const;
  AimReport search(std::size_t spec, const Piece& piece, const std::vector<double>& slopes, int batches,
                   const std::function<bool()>& stop, double& work);
  void falsify_open_specs(Attempt& attempt);
  [[nodiscard]] std::optional<std::size_t> variable_to_split(const Attempt& attempt) const;
  std::optional<double> margin_at_centre(Attempt& attempt);
  bool raise_order(Precision& precision) const;
  bool try_higher_order(const RunResult& run, Piece& next) const;
  bool splitting_can_help(Attempt& attempt, Piece& next, const Doubt& doubt);
  void plan_next(Attempt& attempt);

  const Problem& problem_;
  const Model& model_;
  ClosedLoop loop_;
  std::vector<int> orders_;
  bool split_;
  bool full_;
};

}  // namespace nncs
