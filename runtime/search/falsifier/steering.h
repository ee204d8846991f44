#pragma once

#include <vector>

#include "runtime/search/falsifier/arms.h"
#include "runtime/search/falsifier/newton.h"
#include "runtime/search/simulation/lane_program.h"
#include "runtime/search/simulation/scenario_space.h"
#include "runtime/search/simulation/stop_poll.h"

namespace nncs {

/// Finds the readings with which the controller takes one of its arms at one sample.
class Steering final : Landscape {
 public:
  /// For each arm whose guards read noise and no network; those are cheap to evaluate many times.
  /// `poll` must outlive them.
  static std::vector<Steering> for_arms(const Model& model, const Arms& arms, const ScenarioSpace& space,
                                        LaneFunction apply, StopPoll& poll);

  /// Changes the disturbances among the leaves of a sample, unless the arm is taken already. False, with no
  /// change, if it cannot be.
  bool steer(std::span<double> leaves, const ExactClock& clock);

 private:
  Steering(LaneProgram condition, std::size_t leaves, std::size_t nodes, StopPoll& poll);
  std::optional<Tangent> tangent(std::span<const double> point) override;
  std::optional<LaneValues> scores(std::span<const std::vector<double>> points) override;
  LaneValues evaluate();

  LaneProgram condition_;
  std::vector<std::size_t> noises_;  ///< The leaves to change.
  std::vector<Interval> ranges_;
  std::vector<LaneValues> leaves_;
  ExactClock clock_;
  double nodes_;
  StopPoll* poll_;
};

}  // namespace nncs
