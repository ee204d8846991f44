#pragma once

#include "runtime/search/falsifier/survey.h"

namespace nncs {

/// The way down from a scenario: the path of its projected gradient, with each interval scaled to one width.
class Slope {
 public:
  /// `from` is the surveyed scenario. Its signals get as many segments as it takes to gain `enough`, or most
  /// of what segments can gain.
  Slope(const ScenarioSpace& space, const Surveyor& surveyor, std::size_t place, const Scenario& from,
        double enough);

  /// What the score would lose at the end of the path, were it linear.
  [[nodiscard]] double gain() const { return gain_; }
  /// The point of the path that would gain `gain` if no further value met a bound. An infinite gain gives
  /// the path's end.
  void step(Scenario& to, double gain) const;
  /// The path's end for the channel that gains most, with all other values as they were.
  void step_one_channel(Scenario& to) const;
  [[nodiscard]] const Scenario& from() const { return from_; }
  /// The derivative by each free value of `from`.
  [[nodiscard]] const Scenario& gradient() const { return gradient_; }

 private:
  double gather(const Tape& tape, const Adjoint& adjoint, std::size_t place);

  const ScenarioSpace& space_;
  Scenario from_;
  Scenario gradient_;
  double gain_ = 0;
  double steepest_ = 0;  ///< The most that a value which can move would gain over half its interval.
  double squares_ = 0;   ///< The sum of the squares of those gains, each over the steepest.
};

}  // namespace nncs
