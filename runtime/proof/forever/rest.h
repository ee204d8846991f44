#pragma once

#include <functional>

#include "runtime/proof/forever/slopes.h"
#include "runtime/proof/loop/problem.h"

namespace nncs {

/// Whether the live states stand still wherever these rows, the *speeds*, are all zero.
bool stands_still(const Model& model, std::span<const std::size_t> live, std::span<const std::size_t> speeds);

/// Proves that trajectories slow down so fast that they stay near where they are. That holds beside a whole
/// line of equilibria, where no set is mapped into its own inside.
class Rest {
 public:
  /// Any choices are sound.
  struct Advice {
    std::vector<std::size_t> speeds;
    /// An upper triangular L, for which a period that multiplies the speeds g by about this shrinks |L g|.
    std::function<std::vector<double>(const IntervalMatrix&)> metric;
    std::function<bool(std::int64_t sample, std::int64_t periods)> is_due;
    double slack = 0;  ///< The box that is tried, over the way that the last one gave.
    int tries = 0;
  };

  /// Nothing unless the loop is continuous in its rows, and has no noise, events, clock or memory.
  static std::optional<Rest> of(const Problem& problem, Advice advice);

  [[nodiscard]] const Advice& advice() const { return advice_; }
  [[nodiscard]] const std::vector<std::size_t>& live() const { return live_; }

  /// `start` holds the states and params at a sample, and the inputs that the controller makes of them. From
  /// then on, the live rows and the inputs made of them stay in the box that is returned.
  [[nodiscard]] std::optional<Box> confine(Box start, Interval period, double& work) const;

 private:
  Rest(Advice advice, Slopes controller, Slopes plant)
      : advice_(std::move(advice)), controller_(std::move(controller)), plant_(std::move(plant)) {}

  std::optional<std::vector<UpperBound>> travel_within(Box& box, Box& start, Interval period,
                                                       double& work) const;

  Advice advice_;
  Slopes controller_;
  Slopes plant_;  ///< Of the live states.
  std::vector<std::size_t> live_;
  std::vector<std::size_t> states_;  ///< The live ones.
  bool discrete_ = false;
};

}  // namespace nncs
