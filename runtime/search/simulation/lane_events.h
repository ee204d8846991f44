#pragma once

#include <optional>

#include "model/triggers.h"
#include "runtime/search/simulation/lane_plant.h"

namespace nncs {

/// Locates and fires the events of `lanes` trajectories. The functions that fire return the lanes in which
/// events are undefined or accumulate.
class LaneEvents {
 public:
  /// Is told the lanes, before and after each event.
  using Witness = std::function<void(LaneSet)>;

  /// The model must outlive this object.
  LaneEvents(const Model& model, LaneFunction apply, const LaneProgram::NetworkCall& call);

  LaneSet start(std::span<const LaneValues> leaves, LaneSet alive);
  /// At a sample, before the controller: keeps its readings, and fires what is due at exactly that time.
  LaneSet arrive(std::span<LaneValues> leaves, LaneSet alive, const Witness& witness);
  LaneSet after_controller(std::span<LaneValues> leaves, LaneSet alive, const Witness& witness);

  /// The share of the step just accepted at which a surface is first reached or left in some lane, or
  /// infinity.
  double first_crossing(LanePlant& plant, LaneSet alive);
  /// Once the leaves are there.
  LaneSet cross(std::span<LaneValues> leaves, LaneSet alive, const Witness& witness);
  /// In place of those two, at the end of a step whose crossings are not worth locating.
  LaneSet catch_up(std::span<LaneValues> leaves, LaneSet alive, const Witness& witness);

 private:
  [[nodiscard]] LaneValues gap(std::size_t surface) const;
  void locate(LanePlant& plant, std::size_t surface, LaneSet which, LaneValues late);
  LaneSet read_signs(const LaneValues* leaves, LaneSet which, const std::vector<std::size_t>& surfaces);
  void note_change(std::size_t lane);
  LaneSet settle(std::span<LaneValues> leaves, LaneSet alive, const Witness& witness);
  LaneSet read_and_settle(std::span<LaneValues> leaves, LaneSet alive,
                          const std::vector<std::size_t>& surfaces, const Witness& witness);

  const Model& model_;
  Triggers triggers_;
  LeafOffsets offsets_;
  LaneProgram sides_;
  std::vector<std::size_t> all_surfaces_;
  std::vector<LaneProgram> resets_;
  std::vector<LaneValues> readings_;
  std::vector<LaneValues> seen_;  ///< The leaves as an event reads them.
  std::array<std::vector<Signs>, lanes> signs_;
  std::array<std::vector<Signs>, lanes> before_;
  std::vector<LaneSet> pending_;    ///< Per event.
  std::vector<LaneValues> shares_;  ///< Per surface: where in the step it is crossed,
  std::vector<LaneValues> leads_;   ///< and the sign that this leads to.
  double first_ = 0;
  std::array<int, lanes> hasty_{};  ///< Crossings that have followed each other at once.
};

}  // namespace nncs
