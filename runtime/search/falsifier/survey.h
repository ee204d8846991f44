#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "runtime/search/falsifier/trials.h"
#include "runtime/search/simulation/adjoint.h"

namespace nncs {

/// What the gradient says of an aim at one scenario.
struct Prospect {
  std::size_t aim = 0;
  std::size_t place = 0;  ///< In the adjoint's sweep.
  std::size_t sweep = 0;  ///< Counts the sweeps from 1.
  double score = 0;
  /// What the score would lose, were it linear, if every value moved to its better bound and signals could
  /// switch at every moment of the tape.
  double gain = 0;

  /// The share of the way to a score of zero that the gain would cover.
  [[nodiscard]] double reach() const { return gain / (std::abs(score) + LaneProgram::tie); }
};

/// Simulates one scenario onto a tape, and sweeps it for the gradients of a gauge's aims.
class Surveyor {
 public:
  /// The arguments must outlive this object.
  Surveyor(const Model& model, Simulator& simulator, const ScenarioSpace& space, Trials& trials, Dice& dice);

  /// The gauge's open aims, by falling reach. None if the search is over or cannot afford it.
  std::vector<Prospect> survey(Gauge& gauge, const Scenario& at);
  std::optional<Prospect> survey(Gauge& gauge, const Scenario& at, std::size_t aim);

  /// Whether the tape and the adjoint are still those of this prospect.
  [[nodiscard]] bool holds(const Prospect& prospect) const { return prospect.sweep == sweeps_; }
  [[nodiscard]] const Tape& tape() const { return tape_; }
  [[nodiscard]] const Adjoint& adjoint() const { return adjoint_; }

 private:
  bool record(Gauge& gauge, const Scenario& at);
  std::vector<Prospect> sweep(Gauge& gauge, std::vector<std::size_t> aims);
  [[nodiscard]] double promised_gain(std::size_t place) const;

  const ScenarioSpace& space_;
  Trials& trials_;
  Dice& dice_;
  Tape tape_;
  Adjoint adjoint_;
  std::size_t sweeps_ = 0;
  std::vector<Scenario> batch_;
};

/// What a linear score loses if one value moves to the better end of its range.
inline double gain_at_better_bound(double derivative, double value, Interval range) {
  return std::max(derivative * (value - range.lo), derivative * (value - range.hi));
}

}  // namespace nncs
