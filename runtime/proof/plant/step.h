#pragma once

#include <vector>

#include "runtime/proof/expression/evaluator.h"
#include "runtime/proof/plant/step_prover.h"

namespace nncs {

inline constexpr std::size_t series_levels = max_time_order + 2;

/// The flow of a set over one validated step: a Taylor series in time whose coefficients are Taylor models.
/// Instants are fractions of the current period. `Integrator` hands it out.
class Step {
 public:
  [[nodiscard]] Interval span() const { return {from_, plan_->to}; }
  /// Encloses each state over a part of the step.
  const std::vector<Bounds>& box_over(Interval part);
  /// Evaluates over a part of the step; `with_rows` keeps the dependence on time too, as one more symbol.
  Evaluator& over(Interval part, bool with_rows);
  /// Moves the set to some instant of `part`, a narrow interval in the step, and so ends the step.
  void finish(Interval part);
  /// Once finished: per state, the error per period beside that of truncation,
  [[nodiscard]] const std::vector<double>& errors() const { return errors_; }
  /// and the part of it that is in the rate itself, which shorter steps would not remove.
  [[nodiscard]] double lasting_error(std::size_t state) const {
    return row(1, state).radius() * model_.period.nearest;
  }

  // For events. A `since` is a time from the step's start that differs between members, and lies in the step.
  [[nodiscard]] Interval elapsed(Interval part) const;
  [[nodiscard]] const Clock& clock() const { return clock_; }
  [[nodiscard]] Interval slope(std::size_t state) const { return plan_->slopes[state]; }
  /// From now on `box_over` and `over` need hold only those trajectories that keep to these facts.
  void confine(const Knowledge& fences);
  /// Moves a copy of the step's set, and returns its time.
  Operand carry(Set& set, const Operand& since);

 private:
  friend class Integrator;

  Step(Space& space, Expressions& expressions, const Model& model, const SeriesProgram& program);
  [[nodiscard]] Row row(int k, std::size_t slot) const { return rows_[k * slots_ + slot]; }
  void sum_up_ends();
  [[nodiscard]] double relative_error() const;

  Interval coefficient_range(std::size_t state, int k);
  Interval derivative(std::size_t state, int n, Interval since);
  [[nodiscard]] Bounds monotone_bounds(std::size_t state, Interval since) const;
  /// From the power 0 to that of the Lagrange remainder.
  std::span<const Interval> powers_of(Interval since);
  void sum_series(Row out, std::size_t state, Interval since);
  Interval range_at(std::size_t state, double fraction);
  [[nodiscard]] UpperBound deviation_after(std::size_t state, double time) const;

  Space& space_;
  Expressions& expressions_;
  const Model& model_;
  std::size_t slots_;
  Set* set_ = nullptr;
  const StepPlan* plan_ = nullptr;
  const Knowledge* fences_ = nullptr;
  double from_ = 0;
  Clock clock_;  ///< At the step's start.
  Bounds period_times_;
  Leaves leaves_;
  Rows rows_;                      ///< [time coefficient][slot]
  Rows ends_;                      ///< The states at the step's end, without their deviation.
  Rows window_;                    ///< The states and the time over a part of the step.
  std::vector<Interval> ranges_;   ///< [state][time coefficient]
  std::vector<int> known_ranges_;  ///< How many of those each state has so far. Most steps need few.
  std::vector<Interval> end_ranges_;
  std::vector<Interval> powers_{{1, 1}, {}};  ///< As many as are known of the last time asked for.
  std::vector<Bounds> box_;
  Interval box_part_;
  std::vector<double> errors_;
};

}  // namespace nncs
