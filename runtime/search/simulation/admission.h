#pragma once

#include <optional>

#include "runtime/search/simulation/scenario_space.h"
#include "runtime/search/simulation/simulator.h"

namespace nncs {

/// Turns scenarios from a box into ones that count: it rounds to the finite choices, pulls a start back to
/// where the assumptions hold, and fills in the states that start at functions.
class Admission {
 public:
  /// The arguments must outlive this object.
  Admission(const Model& model, const ScenarioSpace& space, Simulator& simulator);

  /// Otherwise every scenario counts as it is.
  [[nodiscard]] bool is_needed() const { return is_needed_; }
  /// Takes 1 to `lanes` scenarios. False if the space seems to hold no start that counts.
  bool admit(std::span<Scenario> batch);
  /// Scenario `index` of an endless list to look at: the centre, then corners and random starts in turn.
  std::optional<Scenario> sample(std::size_t index, Dice& dice);

 private:
  void round_start(Scenario& scenario) const;
  LaneValues margins(std::span<Scenario> batch);
  void find_anchor();
  void pull_back(std::span<Scenario> batch);

  const Model& model_;
  const ScenarioSpace& space_;
  Simulator& simulator_;
  bool is_needed_;
  bool searched_ = false;
  std::optional<std::vector<double>> anchor_;  ///< A start that counts, well inside those that do.
};

}  // namespace nncs
