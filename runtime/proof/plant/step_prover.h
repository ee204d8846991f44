#pragma once

#include <optional>
#include <vector>

#include "model/model.h"
#include "runtime/proof/fit/box_series.h"
#include "runtime/proof/plant/chord.h"
#include "runtime/proof/plant/corridor.h"
#include "runtime/proof/plant/deviation.h"
#include "runtime/proof/tuning.h"

namespace nncs {

inline constexpr int max_time_order = 12;

/// How far a state may be from its `Chord` in a leap: by `slip` and `noise` at the end, and by `bow` more on
/// the way.
struct Leap {
  UpperBound slip;
  UpperBound noise;
  UpperBound bow;
  Interval slope;    ///< Of the chord.
  Interval fence;    ///< It stays in this.
  double decay = 0;  ///< Its derivative by itself is at most minus this.
};

/// A step over which the flow is proved to exist, and the bounds that complete its Taylor series.
struct StepPlan {
  double to = 0;                 ///< The fraction of the period at its end.
  Interval length;               ///< In time.
  int order = 0;                 ///< Of the series in time.
  std::vector<Interval> slopes;  ///< Per state, its derivative during the step.
  /// Per state, coefficient `order + 1` anywhere in the step.
  std::vector<Interval> last;
  /// The series follows the trajectory whose disturbances and kinks are fixed at their middles.
  Deviation deviation;
  std::vector<Leap> leap;  ///< Per state, if the series is a `Chord`.
};

/// Where a step starts.
struct StepStart {
  std::vector<Interval> states;
  std::vector<Interval> disturbances;  ///< During the step; then the errors of the opaque nodes.
  Interval time;
  double from = 0;   ///< The fraction of the period,
  double limit = 0;  ///< and the one at which the step must end at the latest.
};

/// Validates in interval arithmetic whatever steps it is asked to try. The last one counts, if it was valid.
class StepProver {
 public:
  /// Tries the step to a fraction of the period, at order 0. False if the flow cannot be enclosed. With
  /// opaque nodes, a good guess of the states' derivatives saves reading the plant twice.
  bool enclose(double to, std::span<const Interval> guess = {});
  /// After a valid `enclose`: takes one more term of the series, up to `max_time_order`.
  void raise_order();

  /// Tries that step with the flow of the plant's linear part in place of a series, for a plant that is
  /// stiff. `guess` is at the chord's slopes. A large plant's flow takes seconds, so it asks `stop`.
  bool leap(double to, std::span<const Interval> guess = {}, const std::function<bool()>& stop = {});

  // What a choice of the step may go by.
  [[nodiscard]] const StepStart& start() const { return start_; }
  [[nodiscard]] const StepPlan& plan() const { return plan_; }
  [[nodiscard]] const std::vector<Interval>& first_slopes() const { return first_slopes_; }
  /// The states during the step.
  [[nodiscard]] const std::vector<Interval>& image() const { return image_; }
  [[nodiscard]] const Corridor& corridor() const { return corridor_; }
  /// The largest factor by which the operand of an open kink is wider over the step than at its start.
  [[nodiscard]] double kink_travel() const { return kink_travel_; }

 private:
  friend class Integrator;

  StepProver(const Model& model, const SeriesProgram& program, const Tuning& tuning, Corridor& corridor,
             Chord& chord);
  /// Once `start_` and the series' fixed values are set. False if the plant may be undefined there.
  bool begin();
  [[nodiscard]] bool proved() const { return valid_ && plan_.order > 0; }

  /// What is read: the plant over boxes, the smooth plant that stands in for it, or the plant over the set.
  enum class Reading : std::uint8_t { boxes, smooth, corridor };
  bool evaluate(Reading reading);
  bool plan_step(double to);
  [[nodiscard]] double padding(std::size_t state, Interval reach) const;
  void read_stand_ins();
  bool enclose_flow(Reading reading, const std::vector<Interval>& guess);
  bool enclose_true_flow(std::span<const Interval> guess);
  void measure_kink_travel();
  void differentiate(Op leaf, std::size_t index);
  bool bound_deviation();

  // In leap.cpp.
  bool read_jacobian(std::size_t size);
  void bound_slips(const std::vector<double>& a, const LinearFlow& flow, std::size_t size);
  void fence_in(std::size_t state);

  const Model& model_;
  const SeriesProgram& program_;
  const Tuning& tuning_;
  Corridor& corridor_;
  Chord& chord_;
  BoxSeries series_;
  std::vector<NodeId> leaves_;
  StepStart start_;
  StepPlan plan_;
  bool valid_ = false;

  double kink_travel_ = 0;
  std::optional<NodeId> obstacle_;  ///< The node that may leave its domain, if that made the step invalid.
  double operations_ = 0;           ///< Of interval arithmetic.
  std::vector<Interval> first_slopes_;
  std::vector<double> first_widths_;  ///< Of the operands of kinks and roots.
  /// Per leaf, in the order of `Leaves`: how far it may be from its start, or a disturbance from its middle.
  std::vector<Interval> moves_;
  std::vector<Interval> slopes_;  ///< Of the states, over those.
  std::vector<Interval> image_;
  std::vector<Interval> jacobian_;
  std::vector<UpperBound> noises_;
};

}  // namespace nncs
