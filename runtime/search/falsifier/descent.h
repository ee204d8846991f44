#pragma once

#include <span>

#include "runtime/search/simulation/lane_values.h"
#include "runtime/search/simulation/scenario_space.h"

namespace nncs {

/// A local search for the least margin that needs no derivative, since guards and ReLUs leave none. Each
/// batch holds variations of the best scenario so far; those that help are combined in the next.
class Descent {
 public:
  /// The arguments must outlive this object.
  Descent(const ScenarioSpace& space, Dice& dice);

  /// Forgets the best scenario.
  void restart();
  /// Takes the margins of a batch. `proposed` says that it came from `propose`.
  void learn(std::span<const Scenario> batch, const LaneValues& margins, bool proposed);
  /// Overwrites a batch; `learn` must have been called since the last restart.
  void propose(std::span<Scenario> batch);
  /// True once more batches are unlikely to help.
  [[nodiscard]] bool stalled() const;

 private:
  void vary_start(Scenario& scenario);
  void vary_signal(Scenario& scenario);
  void extrapolate(Scenario& scenario, double factor) const;

  const ScenarioSpace& space_;
  Dice& dice_;
  Scenario best_;
  Scenario merged_;            ///< The best with every other change that helped in the last batch.
  std::vector<double> drift_;  ///< The recent moves of the best start, with older ones fading.
  double margin_ = 0;
  double reach_ = 0;  ///< The size of a random move, as a share of each interval.
  int idle_ = 0;      ///< Batches since the last real gain.
  bool empty_ = true;
  bool merge_pending_ = false;
  bool moving_ = false;
};

}  // namespace nncs
