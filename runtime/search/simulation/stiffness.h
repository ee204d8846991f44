#pragma once

#include <algorithm>

namespace nncs {

/// Says when a simulation takes implicit steps: now and again it tries one, and keeps to them while they are
/// far longer than the explicit ones were.
class Stiffness {
 public:
  /// The plant is tried only while its steps are a small share of the horizon. Both are in periods.
  Stiffness(double horizon, std::size_t states)
      : longest_(states <= most_states ? horizon / many_steps : 0),
        gain_(least_gain + static_cast<double>(states)) {}

  /// Before each attempt. It may lengthen the stride.
  bool holds(double& stride) {
    if (stride > gain_ * shortest_ && shortest_ > 0) pause_ = first_pause;
    if (stride < shortest_) shortest_ = 0;
    if (shortest_ > 0 || stride > longest_ || ++waited_ < pause_) return shortest_ > 0;
    waited_ = 0;
    pause_ = std::min(2 * pause_, longest_pause);
    shortest_ = gain_ * stride;
    stride = std::min(2 * shortest_, 1.0);
    return true;
  }

 private:
  static constexpr std::size_t most_states = 100;  ///< Each lane factors a dense matrix.
  static constexpr double many_steps = 2000;
  static constexpr double least_gain = 8;  ///< About what an implicit step costs in explicit ones.
  static constexpr int first_pause = 32;
  static constexpr int longest_pause = 4096;

  double longest_;
  double gain_;
  double shortest_ = 0;  ///< Of the implicit steps, or zero while they are explicit.
  int waited_ = 0;
  int pause_ = first_pause;
};

}  // namespace nncs
