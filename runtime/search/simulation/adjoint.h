#pragma once

#include <span>
#include <vector>

#include "runtime/search/simulation/gauge.h"
#include "runtime/search/simulation/tape.h"

namespace nncs {

/// The gradients of several scores of one trajectory, with respect to its start and to the disturbances at
/// each of its moments, by one pass backwards over a tape.
///
/// A moment's Jacobian comes from running it again with one leaf nudged in each lane, so that whatever can
/// be simulated can be differentiated. The lanes of the adjoints hold the aims.
class Adjoint {
 public:
  /// The arguments must outlive this object.
  Adjoint(const Model& model, Simulator& simulator, const Tape& tape);

  /// How many aims one sweep of the present tape has room for.
  [[nodiscard]] std::size_t most_aims() const;
  /// What a sweep costs, in simulations of a batch.
  [[nodiscard]] double cost() const;

  /// `gauge` must have seen the simulation on the tape. False if the simulator was told to stop.
  bool sweep(Gauge& gauge, std::span<const std::size_t> aims);

  /// The derivatives of the score at `place` in the list of aims. They may be infinite or NaN.
  [[nodiscard]] double by_start(std::size_t place, std::size_t entry) const {
    return adjoints_[entry * groups_ + place / lanes][place % lanes];
  }
  [[nodiscard]] double by_disturbance(std::size_t place, std::size_t moment, std::size_t w) const {
    return by_input(place, moment, model_.inputs.size() + w);
  }
  /// By the value that an input has after the moment.
  [[nodiscard]] double by_input(std::size_t place, std::size_t moment, std::size_t input) const {
    return forces_[(moment * forced() + input) * groups_ + place / lanes][place % lanes];
  }

 private:
  struct Term {
    Probe probe;
    std::size_t place;
  };

  [[nodiscard]] std::size_t forced() const { return offsets_.time - offsets_.inputs; }
  void pull_back(std::size_t moment, std::span<const Term> terms, LaneProgram& program);
  void nudge(std::size_t moment, std::span<const std::size_t> leaves);
  void pull_through_starts();
  void advance(const Tape::Moment& moment, std::span<const std::size_t> leaves);
  void chain(std::size_t output, const LaneValues& values, std::span<const std::size_t> leaves);
  [[nodiscard]] double derivative(const LaneValues& values, std::size_t lane) const;

  const Model& model_;
  Simulator& simulator_;
  const Tape& tape_;
  LeafOffsets offsets_;
  /// The leaves that can vary, and those of them that the controller and the plant depend on.
  std::vector<std::size_t> varying_;
  std::vector<std::size_t> controller_leaves_;
  std::vector<std::size_t> plant_leaves_;

  std::size_t groups_ = 0;            ///< Vectors of aims.
  std::vector<LaneValues> adjoints_;  ///< [leaf][group], after the moment at hand.
  std::vector<LaneValues> earlier_;   ///< The same, before it.
  std::vector<LaneValues> forces_;    ///< [moment][input, then disturbance][group]
  std::vector<LaneValues> leaves_;
  LaneValues nudges_{};
};

}  // namespace nncs
