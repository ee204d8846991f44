#include "runtime/search/simulation/scenario_space.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace nncs {
namespace {

/// Periods are cut into segments until a signal has about this many values.
constexpr std::int64_t signal_cells = 32;

/// A decimal of up to 15 digits is the shortest one that reads back as its nearest double.
bool is_short_decimal(Ratio ratio) {
  if (!ratio) return false;
  constexpr std::int64_t limit = 1'000'000'000'000'000;
  std::int64_t power = 1;
  while (power < limit && power % ratio.den != 0) power *= 10;
  return power % ratio.den == 0 && std::abs(ratio.num) < limit / (power / ratio.den);
}

}  // namespace

// Rounding is monotonic. So the shortest decimal of a double that is at least `lo` is at least `lo` too if
// `lo` is a short decimal; otherwise that holds from the next double on.
Interval admissible_values(const Variable& variable) {
  const double lo = variable.lo.bounds.hi;
  const double hi = variable.hi.bounds.lo;
  return {is_short_decimal(variable.lo.exact) ? lo : std::nextafter(lo, HUGE_VAL),
          is_short_decimal(variable.hi.exact) ? hi : std::nextafter(hi, -HUGE_VAL)};
}

double point_in(Interval range, double share) {
  return std::clamp(range.lo * (1 - share) + range.hi * share, range.lo, range.hi);
}

ScenarioSpace::ScenarioSpace(const Model& model, std::span<const Interval> region, std::int64_t periods) {
  for (std::size_t i = 0; i < model.start_size(); ++i) {
    Interval range = usable_values(model.start_variable(i));
    if (!region.empty()) {
      range = {std::clamp(region[i].lo, range.lo, range.hi), std::clamp(region[i].hi, range.lo, range.hi)};
    }
    starts_.push_back(range);
    centre_.start.push_back(point_in(range, 0.5));
    if (range.lo < range.hi) free_starts_.push_back(i);
  }
  for (const Variable& variable : model.disturbances) {
    const Interval range = usable_values(variable);
    if (range.lo < range.hi) free_disturbances_.push_back(disturbances_.size());
    disturbances_.push_back(range);
  }
  periods = std::clamp<std::int64_t>(periods, 1, model.periods());
  if (!model.discrete && !free_disturbances_.empty()) {
    while (2 * model.periods() * centre_.segments <= signal_cells) centre_.segments *= 2;
  }
  cells_ = periods * centre_.segments;
  const std::size_t all_cells = model.periods() * centre_.segments;
  centre_.disturbances.resize(all_cells * disturbances_.size());
  for (std::size_t i = 0; i < disturbances_.size(); ++i)
    hold(centre_, i, 0, all_cells, point_in(disturbances_[i], 0.5));
}

Interval ScenarioSpace::usable_values(const Variable& variable) {
  if (variable.uncertain) {
    const Interval range = admissible_values(variable);
    if (range.lo <= range.hi) return range;
    admissible_ = false;
  }
  return {variable.lo.nearest, variable.lo.nearest};
}

std::size_t ScenarioSpace::corners(std::size_t limit) const {
  return free_starts_.size() >= 32 ? limit : std::min(limit, std::size_t{1} << free_starts_.size());
}

void ScenarioSpace::start_at_corner(Scenario& scenario, std::size_t corner, Dice& dice) const {
  // An odd factor permutes the patterns of the low bits; the last variable tells the two of a pair apart.
  const std::uint64_t pattern = corner / 2 * 0x9E3779B97F4A7C15U;
  for (std::size_t k = 0; k < free_starts_.size(); ++k) {
    const bool flipped = k < 64 ? k + 1 < free_starts_.size() && (pattern >> k & 1U) != 0 : dice.coin();
    const std::size_t i = free_starts_[k];
    scenario.start[i] = flipped != (corner % 2 == 1) ? starts_[i].hi : starts_[i].lo;
  }
}

void ScenarioSpace::start_anywhere(Scenario& scenario, Dice& dice) const {
  for (std::size_t i : free_starts_) scenario.start[i] = point_in(starts_[i], dice.unit());
}

void ScenarioSpace::start_near(Scenario& scenario, std::span<const double> start) const {
  for (std::size_t i : free_starts_) {
    const bool given = i < start.size() && !std::isnan(start[i]);
    scenario.start[i] = given ? std::clamp(start[i], starts_[i].lo, starts_[i].hi) : centre_.start[i];
  }
}

void ScenarioSpace::draw_signals(Scenario& scenario, Dice& dice) const {
  for (std::size_t i : free_disturbances_) {
    // One signal in three is constant; the others switch on a time scale of their own.
    const bool constant = dice.below(3) == 0;
    const double longest = std::pow(static_cast<double>(cells_), 1 - dice.unit() * dice.unit());
    const bool at_bounds = dice.below(4) != 0;
    bool high = dice.coin();
    for (std::size_t first = 0, last = 0; first < cells_; first = last, high = !high) {
      last =
          constant ? cells_ : std::min(cells_, first + 1 + static_cast<std::size_t>(longest * dice.unit()));
      hold(scenario, i, first, last,
           point_in(disturbances_[i], at_bounds ? static_cast<double>(high) : dice.unit()));
    }
  }
}

void ScenarioSpace::hold(Scenario& scenario, std::size_t disturbance, std::size_t first, std::size_t last,
                         double value) const {
  for (std::size_t cell = first; cell < last; ++cell) {
    scenario.disturbances[cell * disturbances_.size() + disturbance] = value;
  }
}

Scenario sample_scenario(const ScenarioSpace& space, std::size_t index, Dice& dice) {
  Scenario scenario = space.centre();
  if (index == 0) return scenario;
  // Two corners, then a random start, until the corners run out.
  const std::size_t corner = index - 1 - index / 3;
  if (index % 3 != 0 && corner < space.corners(64)) {
    space.start_at_corner(scenario, corner, dice);
  } else {
    space.start_anywhere(scenario, dice);
  }
  space.draw_signals(scenario, dice);
  return scenario;
}

}  // namespace nncs
