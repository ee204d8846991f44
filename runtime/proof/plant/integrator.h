#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "runtime/proof/plant/step.h"

namespace nncs {

/// A stretch of a period over which the disturbances keep to the same intervals.
struct Stretch {
  std::int64_t period = 0;
  double from = 0;
  double limit = 0;
  std::span<const Interval> disturbances;
  const Operand* time = nullptr;  ///< Of a set that lags. Its row is zero past the set's symbols.
  int spare = 0;                  ///< Symbols that the step's user may take.
  bool open_clock = false;        ///< It stands for the same stretch of every later period too.
};

/// Takes validated steps of a continuous plant.
class Integrator {
 public:
  Integrator(Space& space, Expressions& expressions, const Model& model, const SeriesProgram& program,
             const std::vector<PackedNetwork>& networks, int shared_symbols);

  /// Decides the plant's `cases` and lookups for a period, into `knowledge`.
  Evaluation decide(Evaluator& evaluator, Knowledge& knowledge);

  /// Encloses the flow of `set` under those decisions, over the step of the stretch that `choose` settles on.
  /// Null if it gives up or that step is not valid. The step lasts until the next call.
  Step* expand(Set& set, const Knowledge& knowledge, const Stretch& stretch,
               const std::function<bool(StepProver&)>& choose);
  /// The node that may leave its domain, if that is why `expand` failed.
  [[nodiscard]] std::optional<NodeId> obstacle() const { return prover_.obstacle_; }

 private:
  void adopt(const Knowledge& knowledge);
  bool start_series(Evaluator& evaluator, const Set& set);
  void run_series();
  void charge_errors();
  void multiply(const MatrixProduct& product, int k);

  Space& space_;
  Expressions& expressions_;
  const Model& model_;
  const SeriesProgram& program_;
  int shared_symbols_;
  Corridor corridor_;
  Chord chord_;
  StepProver prover_;
  Step step_;
  Leaves leaves_;
  Propagator propagator_;  ///< For the products with matrices.
  Rows entries_;
  std::vector<Interval> entry_ranges_;
  std::vector<Signal> signals_;
  std::vector<Knowledge::Decision> adopted_;
  std::vector<Weight> weights_;
  std::vector<Term> terms_;
  std::vector<bool> is_factor_;  ///< Per node: a recurrence reads its value.
  std::vector<bool> visited_;
  std::vector<NodeId> pending_;
  double linear_terms_ = 0;
  double product_terms_ = 0;
};

}  // namespace nncs
