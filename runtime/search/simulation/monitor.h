#pragma once

#include <functional>

#include "runtime/search/simulation/simulator.h"

namespace nncs {

/// Measures by how much simulated trajectories meet a spec: for `always` the least margin of its condition
/// over the window, for `eventually` the greatest. It ends the simulation when the window has passed.
class MarginMonitor final : public Spectator {
 public:
  /// The spec must outlive this object. `stop`, if set, is polled now and then on a long horizon.
  MarginMonitor(const Model& model, const Spec& spec, LaneFunction apply, std::function<bool()> stop = {});

  /// Must precede each simulation.
  void reset();
  bool see(const SampleView& view) override;
  bool see(const StrideView& view) override;

  /// Negative if the trajectory breaks the spec. One that ends early counts only up to there, and has an
  /// infinite margin if that leaves no instant of an `always` or not the whole window of an `eventually`.
  [[nodiscard]] double margin(std::size_t lane) const;

 private:
  LaneValues observe(const LaneValues* leaves, LaneSet alive, const ExactClock& clock = {});
  void sharpen(const StrideView& view, double from, double to, LaneValues& at, LaneValues& least,
               double radius);

  const Spec& spec_;
  std::function<bool()> stop_;
  LaneProgram condition_;
  double sign_;     ///< Scores are margins times this, so that both kinds of spec look for the least.
  double spacing_;  ///< The longest gap between the instants looked at, in periods.
  LaneValues least_{};
  LaneValues latest_{};
  bool latest_is_current_ = false;  ///< `latest_` holds the scores at the start of the next stride.
  LaneSet defined_ = 0;             ///< The lanes whose condition has had a value so far.
  LaneSet finished_ = 0;            ///< The lanes that saw the whole window.
};

}  // namespace nncs
