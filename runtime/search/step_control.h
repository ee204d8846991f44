#pragma once

#include <vector>

#include "runtime/proof/plant/step.h"

namespace nncs {

/// How accurate the steps have to be.
struct StepPolicy {
  /// `single` says that the start is one point, but for rounding.
  StepPolicy(const Model& model, int level, bool single);

  double periods;    ///< To the horizon.
  double tolerance;  ///< Of the set's radius, per period.
  int time_order;    ///< The highest to use.
  double bow;        ///< Of the set's radius: how far a leap's chord may be from the trajectories.
  /// While a disturbance or a kink matters: the longest step in periods, and times the plant's fastest rate.
  double rough_span;
  double rough_angle;
  double travel;  ///< And the most that an opaque node's operands may move, beside the set's extent.
  /// The errors that grow with the step may be this share of those that do not, plus this of the set per
  /// period.
  double avoidable_share;
  double harmless_error;
  double finest_part;  ///< Of the longest step, to which others are shortened for their sake.
};

/// What the last steps have taught about the next.
struct StepMemory {
  double span = 1;             ///< In periods.
  int hold = 0;                ///< Steps to go before it may grow.
  std::vector<double> errors;  ///< See `Step::errors`.
  double longest = 0;
  double fitting_span = 1;       ///< For those of them that grow with the step.
  double coarseness = 0;         ///< Of the last step, beside what a deviation allows.
  int jumps = 0;                 ///< How many of the last steps the plant may have jumped in.
  std::vector<Interval> slopes;  ///< Of the last step that was tried.
  std::vector<double> tolerances;
  std::vector<double> scratch;
  double leap_span = 0;         ///< Zero unless the last step was a leap.
  std::vector<Interval> chord;  ///< Its slopes.
  int waited = 0;               ///< Steps since a leap was tried,
  int pause = 0;                ///< and until the next is.

  [[nodiscard]] double pace() const { return std::max(span, leap_span); }
};

/// Leaves the prover with the longest step, and the lowest order, that is accurate. False if there is none.
bool choose_step(StepProver& prover, const StepPolicy& policy, StepMemory& memory);

/// After a step that has led to this set.
void note_errors(const Set& set, const Step& step, const StepPolicy& policy, StepMemory& memory);

}  // namespace nncs
