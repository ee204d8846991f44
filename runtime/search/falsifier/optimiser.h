#pragma once

#include "runtime/search/falsifier/arm_gauge.h"
#include "runtime/search/falsifier/descent.h"
#include "runtime/search/falsifier/switcher.h"

namespace nncs {

/// The part of a search that uses gradients: decides which aims to follow, and for how long.
class Optimiser {
 public:
  /// The arguments must outlive this object.
  Optimiser(const Model& model, Simulator& simulator, MarginMonitor& monitor, const ScenarioSpace& space,
            Trials& trials, Dice& dice, LaneFunction apply);

  /// Lowers the spec's margin from a scenario. False if it has no slope there.
  bool pursue(Scenario from);
  /// Moves scenarios into the arms that they never take, and pursues the spec from there.
  void aim_at_arms();

 private:
  bool follow_slopes(const Scenario& from, bool first);
  bool enter_an_arm(Scenario& scenario, int& attempts);

  MarginMonitor& monitor_;
  const ScenarioSpace& space_;
  Trials& trials_;
  Arms arms_;
  ArmGauge arm_gauge_;
  Surveyor surveyor_;
  Descent descent_;
  Switcher switcher_;
};

}  // namespace nncs
