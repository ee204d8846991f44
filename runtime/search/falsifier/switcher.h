#pragma once

#include <vector>

#include "runtime/search/falsifier/steering.h"
#include "runtime/search/falsifier/survey.h"

namespace nncs {

/// Chooses, sample by sample, the arm that noise steers the controller into. An arm's worth at a sample is
/// the jump that it makes in the inputs, times their adjoints.
class Switcher final : Spectator {
 public:
  /// All but `steerings` must outlive this object.
  Switcher(const Model& model, Simulator& simulator, Trials& trials, Surveyor& surveyor,
           std::vector<Steering> steerings);

  /// Switches arms, beginning with this scenario's, for as long as that lowers an aim of the gauge.
  void descend(Gauge& gauge, Scenario scenario);

 private:
  /// The best arm at one sample, for one aim.
  struct Choice {
    std::size_t arm = no_arm;
    double gain = 0;
  };
  static constexpr std::size_t no_arm = -1;

  template <class Visit>
  bool for_each_switch(Visit visit);
  std::optional<Prospect> most_promising(std::vector<Prospect> prospects);
  bool plan(const Prospect& prospect);

  void approach(std::int64_t step, const LaneValues* leaves, const ExactClock& clock) override;
  bool see(const SampleView& /*view*/) override { return true; }
  bool see(const StrideView& /*view*/) override { return true; }

  const Model& model_;
  LeafOffsets offsets_;
  Simulator& simulator_;
  Trials& trials_;
  Surveyor& surveyor_;
  std::vector<Steering> steerings_;
  std::vector<Choice> choices_;    ///< Per period.
  std::vector<std::size_t> kept_;  ///< Per period, the arm that an earlier step chose.
  LaneValues least_gains_{};       ///< A lane makes the switches that gain at least so much.
  std::vector<Scenario> batch_;
  std::vector<double> leaves_;
};

}  // namespace nncs
