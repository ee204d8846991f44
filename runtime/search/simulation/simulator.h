#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "runtime/proof/loop/scenario.h"
#include "runtime/search/simulation/lane_events.h"
#include "runtime/search/simulation/lane_networks.h"
#include "runtime/search/simulation/lane_plant.h"
#include "runtime/search/simulation/lane_program.h"
#include "runtime/search/simulation/stiffness.h"
#include "runtime/search/simulation/stop_poll.h"

namespace nncs {

/// The trajectories at a sample or at the horizon. Before the controller the disturbances are what it reads,
/// and afterwards what the plant feels.
struct SampleView {
  enum class Phase : std::uint8_t { before_controller, after_controller, horizon };
  Phase phase;
  std::int64_t step;
  double fraction;  ///< Of period `step`; zero unless the horizon cuts that period short.
  const LaneValues* leaves;
  LaneSet alive;
  ExactClock clock;
  std::size_t moment;  ///< How many views came before this one.
};

/// The trajectories during one step of a continuous plant.
struct StrideView {
  std::int64_t step;
  double from;  ///< Fractions of period `step`.
  double to;
  LaneSet alive;
  LanePlant& plant;
  std::size_t moment;
  double share = 1;  ///< Of the plant's step, if an event cuts it short.

  /// The leaves at a fraction of the period from `from` to `to`, which may differ between lanes.
  [[nodiscard]] const LaneValues* leaves_at(const LaneValues& fraction) const {
    return plant.interpolate(
        per_lane([this](double f) { return share * (f - from) / (to - from); }, fraction));
  }
};

/// The trajectories in which an event fires, before it and again after it.
struct JumpView {
  std::int64_t step;
  double fraction;
  const LaneValues* leaves;
  LaneSet which;
};

/// Sees a simulation in the order of time, and ends it by returning false.
class Spectator {
 public:
  virtual ~Spectator() = default;
  /// Comes before a sample's readings are taken from the scenarios, whose owner may still change them.
  virtual void approach(std::int64_t /*step*/, const LaneValues* /*leaves*/, const ExactClock& /*clock*/) {}
  virtual void see_jump(const JumpView& /*view*/) {}
  virtual bool see(const SampleView& view) = 0;
  virtual bool see(const StrideView& view) = 0;
};

struct SimulationLimits {
  double tolerance = 1e-8;  ///< Relative error per step.
  /// Steps that a run may take beyond a fixed allowance per period; then the hardest lanes are given up.
  std::int64_t spare_steps = 8192;
  /// As a fraction of the horizon. Along a switching surface no step is accurate, but short ones follow it.
  double sliding_stride = 0x1p-9;
};

/// Simulates the closed loop in floating point, `lanes` trajectories at once. A trajectory ends where it is
/// undefined or infinite, or too stiff for the limits. For one thread; a run allocates nothing of its own.
class Simulator {
 public:
  /// The first three arguments must outlive this object. A run ends soon after `stop`, if set, says so.
  Simulator(const Model& model, const std::vector<PackedNetwork>& networks, const KernelTable& kernels,
            const SimulationLimits& limits = {}, std::function<bool()> stop = {});
  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;

  /// Takes 1 to `lanes` scenarios that fit the model and have the same number of segments. Returns the
  /// lanes that were given up for lack of steps. A continuous plant takes `least_strides` steps per segment,
  /// or more.
  LaneSet run(std::span<const Scenario> scenarios, Spectator& spectator, int least_strides = 1);
  /// The states and params at time 0 of 1 to `lanes` scenarios, and the margin of their assumptions.
  struct Start {
    const LaneValues* leaves;
    LaneValues assumed;
  };
  Start start(std::span<const Scenario> scenarios);
  /// Sets the states that start at a function of the other leaves, and returns that margin.
  LaneValues compute_starts(std::span<LaneValues> leaves);

  /// For a spectator: ends some trajectories, so that they no longer shorten the steps of the others.
  void drop(LaneSet ended) { alive_ &= ~ended; }

  /// The steps that the last run tried.
  [[nodiscard]] std::int64_t steps() const { return steps_; }

  // The parts, for running single moments again between two runs.
  LaneProgram& controller() { return controller_; }
  LanePlant& plant() { return plant_; }
  LaneProgram::NetworkCall network_call();
  StopPoll& poll() { return poll_; }
  /// An estimate for `StopPoll` of a sample with its networks, or else of a step.
  [[nodiscard]] double work(bool of_sample) const { return of_sample ? sample_work_ : step_work_; }

 private:
  template <class Value>
  void disturb(std::span<const Scenario> scenarios, Value value);
  void feel(std::span<const Scenario> scenarios, std::int64_t cell);
  ExactClock set_clock(std::int64_t step);
  void control(const ExactClock& clock);
  bool flow(std::span<const Scenario> scenarios, std::int64_t step, Spectator& spectator);
  bool integrate(std::int64_t step, double from, double to, Spectator& spectator);
  void end_undefined(std::size_t first, std::size_t count);
  LaneEvents::Witness witness(Spectator& spectator, std::int64_t step, double fraction) const;
  bool stride(std::int64_t step, double& from, double to, bool whole, Spectator& spectator);

  const Model& model_;
  SimulationLimits limits_;
  LeafOffsets offsets_;
  LaneNetworks networks_;
  LaneProgram controller_;
  std::optional<LaneProgram> starts_;  ///< Those of the states that have one, then the assumptions.
  LanePlant plant_;
  std::optional<LaneEvents> events_;
  double least_stride_;
  Stiffness stiffness_{0, 0};
  std::vector<LaneValues> leaves_;
  StopPoll poll_;
  double step_work_;
  double sample_work_;
  int least_strides_ = 1;
  std::size_t moment_ = 0;
  std::int64_t steps_ = 0;
  LaneSet alive_ = 0;
  LaneSet given_up_ = 0;
  double stride_ = 1;  ///< The next step to try, as a fraction of the period.
  std::int64_t steps_left_ = 0;
};

}  // namespace nncs
