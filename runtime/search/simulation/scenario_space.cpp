#include "runtime/search/simulation/scenario_space.h"

#include <algorithm>
#include <cmath>

#include "runtime/search/simulation/lane_values.h"

namespace nncs {
namespace {

/// At first, periods are cut into segments until a signal has about this many values.
constexpr std::int64_t signal_cells = 32;
/// Nor are they cut further than this over all signals: confirming that many segments takes seconds.
constexpr std::int64_t most_signal_values = 1 << 18;

}  // namespace

double point_in(Interval range, double share) {
  return std::clamp(range.lo * (1 - share) + range.hi * share, range.lo, range.hi);
}

ScenarioSpace::ScenarioSpace(const Model& model, std::span<const Interval> region, std::int64_t periods)
    : periods_(std::clamp<std::int64_t>(periods, 1, model.periods())) {
  for (std::size_t i = 0; i < model.start_size(); ++i) {
    Interval range = usable_values(model.start_variable(i));
    if (!region.empty()) {
      range = {std::clamp(region[i].lo, range.lo, range.hi), std::clamp(region[i].hi, range.lo, range.hi)};
    }
    starts_.push_back(range);
    centre_.start.push_back(point_in(range, 0.5));
    if (range.lo < range.hi) free_starts_.push_back(i);
  }
  if (model.disturbances.empty()) return;

  const auto disturbances_read = [&](const std::vector<NodeId>& roots) {
    const std::vector<bool> read = leaves_read(model, roots);
    return std::vector(read.begin() + static_cast<std::ptrdiff_t>(LeafOffsets(model).disturbances),
                       read.end());
  };
  std::vector<NodeId> readers = controller_roots(model);
  std::ranges::copy(model.event_roots(), std::back_inserter(readers));
  in_controller_ = disturbances_read(readers);
  in_plant_ = disturbances_read(model.plant);
  std::vector<double> middles;
  for (std::size_t w = 0; w < model.disturbances.size(); ++w) {
    const Interval range = disturbances_.emplace_back(usable_values(model.disturbances[w]));
    middles.push_back(point_in(range, 0.5));
    if (range.lo == range.hi) continue;
    free_disturbances_.push_back(w);
    if (in_controller_[w]) channels_.push_back({&Scenario::readings, w, range});
    if (in_plant_[w]) channels_.push_back({&Scenario::disturbances, w, range});
  }
  if (!model.discrete && !std::ranges::all_of(channels_, &Channel::is_reading)) {
    while (2 * model.periods() * most_segments_ * std::ssize(middles) <= most_signal_values)
      most_segments_ *= 2;
    while (centre_.segments < most_segments_ && 2 * model.periods() * centre_.segments <= signal_cells)
      centre_.segments *= 2;
  }
  const auto repeat = [&](std::vector<double>& values, std::int64_t cells) {
    values.reserve(cells * middles.size());
    for (std::int64_t cell = 0; cell < cells; ++cell)
      values.insert(values.end(), middles.begin(), middles.end());
  };
  repeat(centre_.disturbances, model.periods() * centre_.segments);
  if (std::ranges::any_of(channels_, &Channel::is_reading)) repeat(centre_.readings, model.periods());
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
  for (const Channel& channel : channels_) {
    const std::size_t count = cells(scenario, channel);
    // One signal in three is constant; the others switch on a time scale of their own.
    const bool constant = dice.below(3) == 0;
    const double longest = std::pow(static_cast<double>(count), 1 - dice.unit() * dice.unit());
    const bool at_bounds = dice.below(4) != 0;
    bool high = dice.coin();
    for (std::size_t first = 0, last = 0; first < count; first = last, high = !high) {
      last = constant ? count : std::min(count, first + 1 + static_cast<std::size_t>(longest * dice.unit()));
      hold(scenario, channel, first, last,
           point_in(channel.range, at_bounds ? static_cast<double>(high) : dice.unit()));
    }
  }
}

void ScenarioSpace::hold(Scenario& scenario, const Channel& channel, std::size_t first, std::size_t last,
                         double value) const {
  for (std::size_t cell = first; cell < last; ++cell)
    (scenario.*channel.values)[cell * disturbances_.size() + channel.disturbance] = value;
}

Scenario ScenarioSpace::refined(const Scenario& scenario, int segments) const {
  Scenario finer{scenario.start, segments, {}, scenario.readings};
  const std::size_t count = disturbances_.size();
  for (std::size_t first = 0; first < scenario.disturbances.size(); first += count) {
    const std::span<const double> cell = std::span(scenario.disturbances).subspan(first, count);
    for (int copy = 0; copy < segments / scenario.segments; ++copy)
      finer.disturbances.insert(finer.disturbances.end(), cell.begin(), cell.end());
  }
  return finer;
}

void ScenarioSpace::match_unread(Scenario& scenario) const {
  const std::size_t count = disturbances_.size();
  for (std::size_t i = 0; i < scenario.readings.size(); ++i) {
    const std::size_t w = i % count;
    const std::size_t first = (i - w) * scenario.segments + w;
    if (!in_controller_[w]) scenario.readings[i] = scenario.disturbances[first];
    for (int segment = 0; segment < scenario.segments && !in_plant_[w]; ++segment)
      scenario.disturbances[first + segment * count] = scenario.readings[i];
  }
}

Scenario ScenarioSpace::simplified(Scenario scenario) const {
  const std::size_t count = disturbances_.size();
  match_unread(scenario);
  if (std::ranges::none_of(free_disturbances_,
                           [&](std::size_t w) { return scenario.is_read_apart(w, count); }))
    scenario.readings.clear();
  std::vector<double>& values = scenario.disturbances;
  for (; scenario.segments > 1; scenario.segments /= 2) {
    std::vector<double> halved;
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (i / count % 2 == 1) continue;
      if (values[i] != values[i + count]) return scenario;
      halved.push_back(values[i]);
    }
    values = halved;
  }
  return scenario;
}

Scenario ScenarioSpace::folded(Scenario scenario) const {
  const std::size_t count = disturbances_.size();
  match_unread(scenario);
  for (std::size_t i = 0; i < scenario.readings.size(); ++i)
    scenario.disturbances[i / count * scenario.segments * count + i % count] = scenario.readings[i];
  scenario.readings.clear();
  return scenario;
}

}  // namespace nncs
