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

/// The doubles that lie in a variable's declared interval, and whose shortest decimals do too. `lo > hi` if
/// the interval is too narrow to tell.
Interval admissible_values(const Variable& variable);

/// The number at `share` of the way through `range`, never outside it.
double point_in(Interval range, double share);

/// The scenarios that start in a region, with the ways to pick one.
class ScenarioSpace {
 public:
  /// An empty `region` is the whole initial set. Disturbances vary during the first `periods` periods.
  ScenarioSpace(const Model& model, std::span<const Interval> region, std::int64_t periods);

  /// False if some interval holds no admissible value; scenarios then have a double that is near it.
  [[nodiscard]] bool admissible() const { return admissible_; }
  [[nodiscard]] const std::vector<Interval>& starts() const { return starts_; }
  [[nodiscard]] const std::vector<Interval>& disturbances() const { return disturbances_; }
  /// The indices of the starts, and of the disturbances, that have more than one value.
  [[nodiscard]] const std::vector<std::size_t>& free_starts() const { return free_starts_; }
  [[nodiscard]] const std::vector<std::size_t>& free_disturbances() const { return free_disturbances_; }
  /// The number of segments, over all periods, in which disturbances vary.
  [[nodiscard]] std::size_t cells() const { return cells_; }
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
  /// Sets one disturbance in the cells from `first` to before `last`.
  void hold(Scenario& scenario, std::size_t disturbance, std::size_t first, std::size_t last,
            double value) const;

 private:
  Interval usable_values(const Variable& variable);

  bool admissible_ = true;
  std::vector<Interval> starts_;
  std::vector<Interval> disturbances_;
  std::vector<std::size_t> free_starts_;
  std::vector<std::size_t> free_disturbances_;
  std::size_t cells_ = 0;
  Scenario centre_;
};

/// Scenario `index` of an endless list to look at: the centre, then corners and random starts in turn.
Scenario sample_scenario(const ScenarioSpace& space, std::size_t index, Dice& dice);

}  // namespace nncs
