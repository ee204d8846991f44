#include "runtime/search/falsifier/variation.h"

#include <algorithm>
#include <cmath>

namespace nncs {
namespace {

double another_bound(double value, Interval range, Dice& dice) {
  return value == range.lo || (value != range.hi && dice.coin()) ? range.hi : range.lo;
}

/// Moves one entry to a bound, nudges one, or nudges all.
void vary_start(const ScenarioSpace& space, std::vector<double>& start, double reach, Dice& dice) {
  const std::vector<std::size_t>& free = space.free_starts();
  const auto nudge = [&](std::size_t i, double share) {
    const Interval range = space.starts()[i];
    double move = 2 * share * dice.bell() * half_width(range);
    if (start[i] == (move > 0 ? range.hi : range.lo) && dice.coin()) move = -move;
    start[i] = std::clamp(start[i] + move, range.lo, range.hi);
  };
  const std::size_t one = free[dice.below(free.size())];
  reach *= std::exp2(dice.bell());
  if (dice.coin()) {
    for (std::size_t i : free) nudge(i, reach / std::sqrt(static_cast<double>(free.size())));
  } else if (dice.coin()) {
    nudge(one, reach);
  } else {
    start[one] = another_bound(start[one], space.starts()[one], dice);
  }
}

/// Holds a stretch at the value of one of its ends, at another bound, or at a random value.
void vary_signal(const ScenarioSpace& space, Scenario& scenario, Dice& dice) {
  const ScenarioSpace::Channel& channel = space.channels()[dice.below(space.channels().size())];
  const std::size_t cells = space.cells(scenario, channel);
  // Lengths are spread evenly over the time scales.
  const auto length = static_cast<std::size_t>(std::pow(static_cast<double>(cells) + 1, dice.unit()));
  const std::size_t cell = dice.below(cells);
  double value = (scenario.*channel.values)[cell * space.disturbances().size() + channel.disturbance];
  if (length == 1 || dice.coin())
    value = dice.coin() ? another_bound(value, channel.range, dice) : point_in(channel.range, dice.unit());
  if (dice.coin()) {
    space.hold(scenario, channel, cell, std::min(cells, cell + length), value);
  } else {
    space.hold(scenario, channel, cell + 1 - std::min(length, cell + 1), cell + 1, value);
  }
}

}  // namespace

void vary(const ScenarioSpace& space, Scenario& scenario, double reach, Dice& dice) {
  if (space.free_starts().empty() || (!space.channels().empty() && dice.coin())) {
    vary_signal(space, scenario, dice);
  } else {
    vary_start(space, scenario.start, reach, dice);
  }
}

}  // namespace nncs
