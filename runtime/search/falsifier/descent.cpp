#include "runtime/search/falsifier/descent.h"

#include <algorithm>
#include <cmath>

namespace nncs {
namespace {

constexpr double first_reach = 0.2;
/// A gain of less than this share of the margin does not keep a descent going.
constexpr double real_gain = 0.01;

/// Copies into `merged` the entries in which `changed` differs from `base`.
void merge_changes(std::vector<double>& merged, const std::vector<double>& base,
                   const std::vector<double>& changed) {
  for (std::size_t i = 0; i < base.size(); ++i) {
    if (changed[i] != base[i]) merged[i] = changed[i];
  }
}

}  // namespace

Descent::Descent(const ScenarioSpace& space, Dice& dice)
    : space_(space), dice_(dice), best_(space.centre()), merged_(best_), drift_(best_.start.size()) {
  restart();
}

void Descent::restart() {
  std::fill(drift_.begin(), drift_.end(), 0);
  margin_ = HUGE_VAL;
  reach_ = first_reach;
  idle_ = 0;
  empty_ = true;
  merge_pending_ = moving_ = false;
}

bool Descent::stalled() const {
  const std::size_t patience = 10 + space_.free_starts().size() + 8 * space_.free_disturbances().size();
  return static_cast<std::size_t>(idle_) > patience;
}

void Descent::learn(std::span<const Scenario> batch, const LaneValues& margins, bool proposed) {
  const auto winner =
      static_cast<std::size_t>(std::min_element(margins.begin(), margins.end()) - margins.begin());
  const double gain = margin_ - margins[winner];
  if (proposed) {
    idle_ = gain > real_gain * std::abs(margins[winner]) ? 0 : idle_ + 1;
    // On a plateau, only a longer move can help.
    const bool flat = std::all_of(margins.begin(), margins.end(), [this](double m) { return m == margin_; });
    reach_ = std::min(0.5, reach_ * (gain > 0 || flat ? 1.2 : 0.55));
    merge_pending_ = moving_ = false;
    if (gain > 0) {
      merged_ = best_;
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        if (lane == winner || margins[lane] >= margin_) continue;
        merge_changes(merged_.start, best_.start, batch[lane].start);
        merge_changes(merged_.disturbances, best_.disturbances, batch[lane].disturbances);
        merge_pending_ = true;
      }
      merge_changes(merged_.start, best_.start, batch[winner].start);
      merge_changes(merged_.disturbances, best_.disturbances, batch[winner].disturbances);
      for (std::size_t i : space_.free_starts()) {
        drift_[i] = 0.7 * drift_[i] + (batch[winner].start[i] - best_.start[i]);
        moving_ = moving_ || batch[winner].start[i] != best_.start[i];
      }
    }
  }
  // Moving on a tie lets the search cross a plateau.
  if (empty_ || margins[winner] <= margin_) {
    best_ = batch[winner];
    margin_ = margins[winner];
    empty_ = false;
  }
}

void Descent::propose(std::span<Scenario> batch) {
  std::size_t lane = 0;
  for (Scenario& scenario : batch) scenario = best_;
  if (merge_pending_) batch[lane++] = merged_;
  if (moving_) extrapolate(batch[lane++], 0.5 + dice_.unit());
  for (; lane < batch.size(); ++lane) {
    if (space_.free_starts().empty() || (!space_.free_disturbances().empty() && dice_.coin())) {
      vary_signal(batch[lane]);
    } else {
      vary_start(batch[lane]);
    }
  }
}

void Descent::extrapolate(Scenario& scenario, double factor) const {
  for (std::size_t i : space_.free_starts()) {
    const Interval range = space_.starts()[i];
    const double moved = scenario.start[i] + factor * drift_[i];
    if (std::isfinite(moved)) scenario.start[i] = std::clamp(moved, range.lo, range.hi);
  }
}

void Descent::vary_start(Scenario& scenario) {
  const std::vector<std::size_t>& free = space_.free_starts();
  const auto nudge = [&](std::size_t i, double reach) {
    const Interval range = space_.starts()[i];
    double move = 2 * reach * dice_.bell() * (range.hi / 2 - range.lo / 2);
    if (scenario.start[i] == (move > 0 ? range.hi : range.lo) && dice_.coin()) move = -move;
    scenario.start[i] = std::clamp(scenario.start[i] + move, range.lo, range.hi);
  };
  const std::size_t one = free[dice_.below(free.size())];
  const std::size_t kind = dice_.below(8);
  if (kind < 2) {
    // Over a small set the margin is nearly linear, and so least at a corner.
    const Interval range = space_.starts()[one];
    double& value = scenario.start[one];
    value = value == range.lo || (value != range.hi && dice_.coin()) ? range.hi : range.lo;
  } else if (kind < 4) {
    nudge(one, reach_ * std::exp2(dice_.bell()));
  } else {
    const double reach = reach_ * std::exp2(dice_.bell()) / std::sqrt(static_cast<double>(free.size()));
    for (std::size_t i : free) nudge(i, reach);
  }
}

void Descent::vary_signal(Scenario& scenario) {
  const std::size_t cells = space_.cells();
  const std::size_t which = space_.free_disturbances()[dice_.below(space_.free_disturbances().size())];
  const Interval range = space_.disturbances()[which];
  const auto value_in = [&](std::size_t cell) {
    return scenario.disturbances[cell * space_.disturbances().size() + which];
  };
  // Lengths are spread evenly over the time scales.
  const auto length = static_cast<std::size_t>(std::pow(static_cast<double>(cells) + 1, dice_.unit()));
  std::size_t cell = dice_.below(cells);
  const bool forwards = dice_.coin();
  const std::size_t kind = dice_.below(8);
  if (kind < 4) {
    // Begin at a switch, so that the move shifts it.
    while (forwards ? cell > 0 && value_in(cell - 1) == value_in(cell)
                    : cell + 1 < cells && value_in(cell + 1) == value_in(cell)) {
      cell = forwards ? cell - 1 : cell + 1;
    }
  }
  const double old = value_in(cell);
  double value = old == range.lo || (old != range.hi && dice_.coin()) ? range.hi : range.lo;
  if (kind == 7) {
    const double move = std::exp2(-8 * dice_.unit()) * dice_.bell() * (range.hi / 2 - range.lo / 2);
    value = std::clamp(old + move, range.lo, range.hi);
  }
  const std::size_t first = forwards ? cell : cell + 1 - std::min(length, cell + 1);
  space_.hold(scenario, which, first, forwards ? std::min(cells, cell + length) : cell + 1, value);
}

}  // namespace nncs
