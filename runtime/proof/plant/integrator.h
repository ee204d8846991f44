#pragma once

#include <optional>
#include <vector>

#include "runtime/proof/expression/evaluator.h"
#include "runtime/proof/plant/step_planner.h"

namespace nncs {

/// Validated steps of a continuous plant: a Taylor series in time whose coefficients are Taylor models.
/// Instants are fractions of the current period.
class Integrator {
 public:
  Integrator(Space& space, Evaluator& evaluator, const Model& model, const SeriesProgram& program);

  /// Decides the plant's `cases` and lookups for a period, into `knowledge`. The evaluator holds the set.
  Evaluation decide(Knowledge& knowledge);
  /// Follows those decisions from now on.
  void adopt(const Knowledge& knowledge);

  /// The intervals of the disturbances during the next step.
  std::vector<Interval>& disturbances() { return planner_.disturbances; }

  /// Encloses the flow of `set` from `from` on, up to `limit` at most. The evaluator's `step` leaf must be
  /// set. False if no step can be validated.
  bool expand(const Set& set, const Knowledge& knowledge, std::int64_t period, double from, double limit,
              const StepPolicy& policy, StepMemory& memory);
  /// The node that may leave its domain, if that is why `expand` failed.
  [[nodiscard]] std::optional<NodeId> obstacle() const { return planner_.obstacle; }

  /// The step that `expand` took.
  [[nodiscard]] Interval span() const { return {from_, plan_->to}; }
  /// Encloses each state over a part of the step.
  const std::vector<Bounds>& box_over(const Set& set, Interval part);
  /// Loads the evaluator with the set over a part of the step; `with_rows` keeps the dependence on time too.
  void load_over(const Set& set, Interval part, bool with_rows);
  /// Moves the set to some instant of `part`, a narrow interval in the step.
  void move(Set& set, Interval part, StepMemory& memory);

 private:
  [[nodiscard]] double* row(int k, std::size_t slot) const {
    return rows_[k * program_.stored.size() + slot];
  }
  [[nodiscard]] Interval elapsed(Interval part) const;
  [[nodiscard]] Interval derivative(std::size_t state, int n, Interval since) const;
  [[nodiscard]] Bounds monotone_bounds(const Set& set, std::size_t state, Interval since) const;
  void sum_series(double* out, std::size_t state, Interval since);
  Interval range_at(std::size_t state, double fraction);
  bool start_series(const Set& set);
  void charge_errors(const Set& set);

  Space& space_;
  Evaluator& evaluator_;
  const Model& model_;
  const SeriesProgram& program_;
  StepPlanner planner_;
  const StepPlan* plan_ = nullptr;
  double from_ = 0;
  Interval start_time_;
  Bounds period_times_;
  Rows rows_;                     ///< [time coefficient][slot]
  Rows ends_;                     ///< The states at the step's end, without their deviation.
  Rows window_;                   ///< The states and the time over a part of the step.
  std::vector<Interval> ranges_;  ///< [state][time coefficient]
  std::vector<Interval> end_ranges_;
  std::vector<Bounds> box_;
  Interval box_part_;
  std::vector<Weight> weights_;
  std::vector<Term> terms_;
  std::vector<bool> is_factor_;  ///< Per node: a recurrence reads its value.
  std::vector<bool> visited_;
  std::vector<NodeId> pending_;
  double linear_terms_ = 0;
  double product_terms_ = 0;
};

}  // namespace nncs
