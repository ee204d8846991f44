#pragma once

#include <cstdint>
#include <random>
#include <span>
#include <vector>

#include "model/model.h"
#include "runtime/proof/loop/scenario.h"

namespace nncs {

/// Random numbers that are the same with every standard library, which the standard distributions are not.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}
  /// In [0, 1).
  double unit() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }
  std::size_t below(std::size_t count) { return engine_() % count; }
  bool coin() { return (engine_() & 1U) != 0; }
  /// Bell-shaped around zero, with variance 1.
  double bell() { return 2 * (unit() + unit() + unit()) - 3; }

 private:
  std::mt19937_64 engine_;
};

/// Finite even for the widest range.
inline double half_width(Interval range) { return range.hi / 2 - range.lo / 2; }

/// The number at `share` of the way through `range`, never outside it.
double point_in(Interval range, double share);

/// The scenarios that start in a region, with the ways to pick one.
class ScenarioSpace {
 public:
  /// The values that one disturbance takes in the plant, or in the controller.
  struct Channel {
    std::vector<double> Scenario::* values;
    std::size_t disturbance;
    Interval range;

    [[nodiscard]] bool is_reading() const { return values == &Scenario::readings; }
  };

  /// An empty `region` is the whole initial set. Disturbances vary during the first `periods` periods.
  ScenarioSpace(const Model& model, std::span<const Interval> region, std::int64_t periods);

  /// False if some interval holds no admissible value; scenarios then have a double that is near it.
  [[nodiscard]] bool admissible() const { return admissible_; }
  [[nodiscard]] const std::vector<Interval>& starts() const { return starts_; }
  [[nodiscard]] const std::vector<Interval>& disturbances() const { return disturbances_; }
  /// The indices of the starts, and of the disturbances, that have more than one value.
  [[nodiscard]] const std::vector<std::size_t>& free_starts() const { return free_starts_; }
  [[nodiscard]] const std::vector<std::size_t>& free_disturbances() const { return free_disturbances_; }
  /// Those of the free disturbances, where they are read.
  [[nodiscard]] const std::vector<Channel>& channels() const { return channels_; }
  /// The number of periods in which disturbances vary.
  [[nodiscard]] std::int64_t periods() const { return static_cast<std::int64_t>(periods_); }
  /// The number of a channel's values in them.
  [[nodiscard]] std::size_t cells(const Scenario& scenario, const Channel& channel) const {
    return periods_ * (channel.is_reading() ? 1 : scenario.segments);
  }
  [[nodiscard]] int most_segments() const { return most_segments_; }
  /// The number of corners of the region, or `limit` if that is less.
  [[nodiscard]] std::size_t corners(std::size_t limit) const;

  /// The middle of every interval. The functions below change a copy of it, and allocate nothing.
  [[nodiscard]] const Scenario& centre() const { return centre_; }
  /// Corners come in opposite pairs, and the first few already differ in most variables.
  void start_at_corner(Scenario& scenario, std::size_t corner, Dice& dice) const;
  void start_anywhere(Scenario& scenario, Dice& dice) const;
  void start_near(Scenario& scenario, std::span<const double> start) const;
  /// Draws signals that mostly sit at their bounds and switch a few times, as the worst ones do.
  void draw_signals(Scenario& scenario, Dice& dice) const;
  /// Sets a channel in the cells from `first` to before `last`.
  void hold(Scenario& scenario, const Channel& channel, std::size_t first, std::size_t last,
            double value) const;

  /// Calls `visit(range, value...)` for each free value of scenarios that have the same segments.
  template <class Visit, class First, class... Others>
  void for_each_value(Visit visit, First& first, Others&... others) const {
    for (std::size_t i : free_starts_) visit(starts_[i], first.start[i], others.start[i]...);
    for (const Channel& channel : channels_) {
      const auto values = channel.values;
      for (std::size_t i = channel.disturbance; i < (first.*values).size(); i += disturbances_.size())
        visit(channel.range, (first.*values)[i], (others.*values)[i]...);
    }
  }

  /// The same trajectory in more segments.
  [[nodiscard]] Scenario refined(const Scenario& scenario, int segments) const;
  /// The same trajectory in the fewest segments, and without readings unless it needs them.
  [[nodiscard]] Scenario simplified(Scenario scenario) const;
  /// Without readings: they replace the signals in each period's first segment.
  [[nodiscard]] Scenario folded(Scenario scenario) const;

 private:
  Interval usable_values(const Variable& variable);
  /// Gives a disturbance that only one side reads the same values on the other.
  void match_unread(Scenario& scenario) const;

  bool admissible_ = true;
  std::vector<Interval> starts_;
  std::vector<Interval> disturbances_;
  std::vector<std::size_t> free_starts_;
  std::vector<std::size_t> free_disturbances_;
  std::vector<Channel> channels_;
  std::vector<bool> in_controller_;  ///< Per disturbance.
  std::vector<bool> in_plant_;
  std::size_t periods_;
  int most_segments_ = 1;
  Scenario centre_;
};

}  // namespace nncs
