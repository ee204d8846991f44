#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "runtime/search/simulation/lane_program.h"

namespace nncs {

inline constexpr std::size_t dormand_prince_stages = 7;
inline constexpr std::size_t interpolant_terms = 5;

/// Moves the plant of `lanes` trajectories: a discrete one by its map, a continuous one by steps of the
/// Dormand-Prince 5(4) pair, or of the Rosenbrock 2(3) pair of Shampine and Reichelt where it is stiff.
/// `leaves` are those of `KernelTable::plant`.
class LanePlant {
 public:
  /// `tolerance` bounds the estimated relative error of one step. The model must outlive this object.
  LanePlant(const Model& model, const KernelTable& kernels, double tolerance, LaneProgram::NetworkCall call);

  /// Replaces the states by their next values.
  void jump(std::span<LaneValues> leaves);

  /// Must precede `attempt` whenever the leaves were changed from outside. Returns the lanes in which the
  /// derivatives are undefined.
  LaneSet restart(std::span<const LaneValues> leaves);

  /// Tries a step of length `h`. Returns its error over the tolerance, infinite where it is undefined.
  LaneValues attempt(std::span<const LaneValues> leaves, double h, bool stiff = false);

  /// Moves the states and the time to the end of the last attempt.
  void accept(std::span<LaneValues> leaves);

  /// In the step just accepted, of the state with the largest error, as a share of its size.
  [[nodiscard]] double limiting_move() const;

  /// The leaves at the given share, from 0 to 1, of the step just accepted. Valid until the next call.
  const LaneValues* interpolate(const LaneValues& share);

 private:
  struct Systems;

  void evaluate(const LaneValues* leaves, LaneValues* out);
  void run_explicit(std::span<const LaneValues> leaves);
  void run_implicit(std::span<const LaneValues> leaves);  ///< In stiff_step.cpp.
  [[nodiscard]] LaneValues* slopes(std::size_t stage) { return &slopes_[stage * states_]; }
  template <std::size_t Count>
  [[nodiscard]] LaneValues weighted_slope(const std::array<double, Count>& weights, std::size_t state) const;
  template <std::size_t Count>
  void run_stage(std::span<const LaneValues> leaves, double at, const std::array<double, Count>& weights);

  const KernelTable& kernels_;
  LaneFunction apply_;
  std::optional<LaneProgram> program_;  ///< For a plant that has no kernel.
  double tolerance_;
  std::size_t states_;
  std::size_t time_;  ///< The leaf that holds it.
  std::vector<double> constants_;
  std::vector<LaneValues> trial_;        ///< Leaves.
  std::vector<LaneValues> slopes_;       ///< [stage][state]
  std::vector<LaneValues> interpolant_;  ///< [state][coefficient]
  std::vector<LaneValues> errors_;       ///< Per state, of the last attempt.
  std::shared_ptr<Systems> systems_;     ///< Of an implicit step.
  double from_ = 0;
  double length_ = 0;
  bool accepted_ = false;
  bool stiff_ = false;
  bool interpolated_ = false;
};

}  // namespace nncs
