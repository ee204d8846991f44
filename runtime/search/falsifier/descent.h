#pragma once

#include <vector>

#include "runtime/search/falsifier/slope.h"

namespace nncs {

/// Lowers the score of an aim by its gradient.
class Descent {
 public:
  /// The arguments must outlive this object.
  Descent(const ScenarioSpace& space, Trials& trials, Surveyor& surveyor);

  /// Follows the slope from the surveyed scenario for as long as that pays, with one batch for the lengths of
  /// each step. Signals get more segments on the way, as they need them.
  void descend(Gauge& gauge, Prospect prospect, Scenario scenario);
  /// Moves a scenario to a negative score by Newton's method, which a narrow valley does not slow down.
  bool solve(Gauge& gauge, std::size_t aim, Scenario& scenario);

 private:
  void propose(const Slope& slope, double score, double stride);

  const ScenarioSpace& space_;
  Trials& trials_;
  Surveyor& surveyor_;
  std::vector<Scenario> batch_;
};

}  // namespace nncs
