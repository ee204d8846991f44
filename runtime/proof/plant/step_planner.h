#pragma once

#include <optional>
#include <vector>

#include "model/model.h"
#include "runtime/proof/fit/box_series.h"

namespace nncs {

inline constexpr int max_time_order = 12;

/// How accurate the steps have to be.
struct StepPolicy {
  double tolerance = 0;  ///< Of the set's radius, per period.
  int time_order = 0;    ///< The highest to use.
  /// While a disturbance or a kink matters: the longest step in periods, and in radians of the fastest
  /// oscillation between two states.
  double rough_span = 0;
  double rough_angle = 0;
};

/// What the last steps have taught about the next.
struct StepMemory {
  double span = 1;             ///< In periods.
  int hold = 0;                ///< Steps to go before it may grow.
  std::vector<double> errors;  ///< Per state, the error per period that shorter steps would not remove.
};

/// A step over which the flow is proved to exist, and the bounds that complete its Taylor series.
struct StepPlan {
  double to = 0;                 ///< The fraction of the period at its end.
  Interval length;               ///< In time.
  int order = 0;                 ///< Of the series in time.
  std::vector<Interval> slopes;  ///< Per state, its derivative during the step.
  std::vector<Interval> last;    ///< Per state, coefficient `order + 1` anywhere in the step.
  /// Per state, how far disturbances and kinks take a trajectory from the one that has each of them fixed at
  /// its middle, which is the one that the series follows.
  std::vector<double> deviation;
  /// A sharper form at the step's end: per disturbance one number in [-1, 1] times its `shares`, plus `rest`.
  std::vector<double> shares;  ///< [disturbance][state]; empty if that form gains nothing.
  std::vector<double> rest;
};

/// Chooses and validates steps in interval arithmetic.
class StepPlanner {
 public:
  StepPlanner(const Model& model, const SeriesProgram& program);

  /// Its choices and fixed values are the caller's to set, and its surrogates and weights belong to the plan.
  BoxSeries& series() { return series_; }
  /// What `plan` reads: the states at the step's start, the time there, and the disturbances during it.
  std::vector<Interval> start;
  Interval time;
  std::vector<Interval> disturbances;

  /// Plans a step from the fraction `from` towards `limit`. If none can be validated the result is null, and
  /// `obstacle` is the node that may leave its domain, if that is the cause.
  const StepPlan* plan(double from, double limit, const StepPolicy& policy, StepMemory& memory);
  std::optional<NodeId> obstacle;

  /// Interval operations since this was last cleared.
  double operations = 0;

 private:
  enum class Attempt : std::uint8_t { accepted, invalid, inaccurate, coarse };

  bool evaluate(const std::vector<Interval>& states, Interval duration, bool with_surrogates);
  bool enclose_flow(bool with_surrogates);
  void set_tolerances(double span, const StepPolicy& policy, const StepMemory& memory);
  bool choose_order(int highest);
  void differentiate(Op leaf, std::size_t index);
  bool bound_deviation();
  void sharpen_deviation();
  [[nodiscard]] double fastest_coupling() const;
  [[nodiscard]] bool outruns_its_width() const;
  Attempt attempt(double span, const StepPolicy& policy, const StepMemory& memory);

  const Model& model_;
  const SeriesProgram& program_;
  BoxSeries series_;
  std::vector<NodeId> leaves_;
  StepPlan plan_;
  double excess_ = 0;  ///< The truncation error over its tolerance.
  std::vector<Interval> first_slopes_;
  std::vector<double> first_widths_;  ///< Of the operands of kinks and roots.
  std::vector<Interval> box_;
  std::vector<Interval> image_;
  std::vector<double> tolerances_;
  std::vector<double> coupling_;  ///< [state][state]
  std::vector<double> forcing_;
  std::vector<double> gains_;
  std::vector<Interval> own_rates_;  ///< The Jacobian's diagonal.
  std::vector<double> speeds_;
  std::vector<double> kink_forcing_;
  std::vector<Interval> effects_;  ///< [disturbance][state]
};

}  // namespace nncs
