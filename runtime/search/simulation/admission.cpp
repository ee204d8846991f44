#include "runtime/search/simulation/admission.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace nncs {
namespace {

/// Batches in the search for an anchor: from anywhere, then ever closer to the best so far.
constexpr int scattered_batches = 8;
constexpr int climbing_batches = 120;
constexpr double climb_shrink = 0.8;
/// A start ends within a millionth of the way from the edge, where a proof can still tell its side.
constexpr int halvings = 20;
/// A sample is drawn this often before it is pulled back, which would crowd the edge.
constexpr int draws_per_sample = 64;

double nearest_choice(const Variable& variable, double value) {
  if (variable.choices.empty()) return value;
  return std::ranges::min(variable.choices, {},
                          [&](const Number& choice) { return std::abs(choice.nearest - value); })
      .nearest;
}

}  // namespace

Admission::Admission(const Model& model, const ScenarioSpace& space, Simulator& simulator)
    : model_(model),
      space_(space),
      simulator_(simulator),
      is_needed_(!model.starts_fill_box() || std::ranges::any_of(model.disturbances, [](const Variable& w) {
        return !w.choices.empty();
      })) {}

void Admission::round_start(Scenario& scenario) const {
  for (std::size_t i = 0; i < scenario.start.size(); ++i)
    scenario.start[i] = nearest_choice(model_.start_variable(i), scenario.start[i]);
}

LaneValues Admission::margins(std::span<Scenario> batch) {
  for (Scenario& scenario : batch) round_start(scenario);
  const auto [leaves, assumed] = simulator_.start(batch);
  for (std::size_t lane = 0; lane < batch.size(); ++lane) {
    for (std::size_t i = 0; i < model_.states.size(); ++i) batch[lane].start[i] = leaves[i][lane];
  }
  return per_lane([](double margin) { return std::isnan(margin) ? -HUGE_VAL : margin; }, assumed);
}

void Admission::find_anchor() {
  searched_ = true;
  Dice dice(0);
  Scenario best{space_.centre().start};
  double best_margin = -HUGE_VAL;
  double reach = 1;
  std::vector batch(lanes, best);
  for (int round = 0;
       round < scattered_batches + climbing_batches && (round < scattered_batches || best_margin < 0);
       ++round) {
    for (Scenario& scenario : std::span(batch).subspan(round == 0 ? 1 : 0)) {
      space_.start_anywhere(scenario, dice);
      for (std::size_t i : space_.free_starts()) {
        const Interval range = space_.starts()[i];
        if (round >= scattered_batches)
          scenario.start[i] =
              std::clamp(best.start[i] + reach * dice.bell() * half_width(range), range.lo, range.hi);
      }
    }
    const LaneValues found = margins(batch);
    const auto* winner = std::ranges::max_element(found);
    if (*winner > best_margin) {
      best_margin = *winner;
      best = batch[winner - found.begin()];
    } else if (round >= scattered_batches) {
      reach *= climb_shrink;
    }
  }
  if (best_margin > 0) anchor_ = best.start;
}

/// Bisects the way from the anchor to each start that does not count.
void Admission::pull_back(std::span<Scenario> batch) {
  const LaneValues first = margins(batch);
  std::vector<Scenario> good;
  good.reserve(batch.size());
  for (std::size_t lane = 0; lane < batch.size(); ++lane)
    good.push_back({first[lane] > 0 ? batch[lane].start : anchor_.value_or(batch[lane].start)});
  std::vector<Scenario> middle = good;
  for (int round = 0; round < halvings; ++round) {
    for (std::size_t lane = 0; lane < batch.size(); ++lane) {
      for (std::size_t i : space_.free_starts())
        middle[lane].start[i] = std::midpoint(good[lane].start[i], batch[lane].start[i]);
    }
    const LaneValues found = margins(middle);
    for (std::size_t lane = 0; lane < batch.size(); ++lane)
      (found[lane] > 0 ? good[lane] : batch[lane]).start = middle[lane].start;
  }
  for (std::size_t lane = 0; lane < batch.size(); ++lane) batch[lane].start = good[lane].start;
}

bool Admission::admit(std::span<Scenario> batch) {
  if (!is_needed_) return true;
  const std::size_t count = model_.disturbances.size();
  for (Scenario& scenario : batch) {
    for (std::vector<double>* values : {&scenario.disturbances, &scenario.readings}) {
      for (std::size_t i = 0; i < values->size(); ++i)
        (*values)[i] = nearest_choice(model_.disturbances[i % count], (*values)[i]);
    }
  }
  // Spare lanes repeat the last scenario.
  if (std::ranges::min(margins(batch)) > 0) return true;
  if (!searched_) find_anchor();
  if (anchor_) pull_back(batch);
  return anchor_.has_value();
}

std::optional<Scenario> Admission::sample(std::size_t index, Dice& dice) {
  Scenario scenario = space_.centre();
  if (index > 0) {
    // Two corners, then a random start, until the corners run out.
    const std::size_t corner = index - 1 - index / 3;
    if (index % 3 != 0 && corner < space_.corners(64)) {
      space_.start_at_corner(scenario, corner, dice);
    } else {
      for (int draw = 0; draw == 0 || (draw < draws_per_sample && margins({&scenario, 1})[0] < 0); ++draw)
        space_.start_anywhere(scenario, dice);
    }
    space_.draw_signals(scenario, dice);
  }
  scenario = space_.folded(scenario);
  return admit({&scenario, 1}) ? std::optional(scenario) : std::nullopt;
}

}  // namespace nncs
