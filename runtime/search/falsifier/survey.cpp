#include "runtime/search/falsifier/survey.h"

#include <functional>

namespace nncs {
namespace {

/// Two steps per segment show whether a signal would gain from more segments.
constexpr int strides_per_segment = 2;
/// A smaller gain, as a share of the score, would be lost in its rounding.
constexpr double least_reach = 1e-15;

}  // namespace

Surveyor::Surveyor(const Model& model, Simulator& simulator, const ScenarioSpace& space, Trials& trials,
                   Dice& dice)
    : space_(space),
      trials_(trials),
      dice_(dice),
      tape_(model),
      adjoint_(model, simulator, tape_),
      batch_(model.discrete ? 1 : 2) {}

std::vector<Prospect> Surveyor::survey(Gauge& gauge, const Scenario& at) {
  if (!record(gauge, at)) return {};
  std::vector<Prospect> prospects = sweep(gauge, gauge.open_aims());
  std::ranges::stable_sort(prospects, std::greater(), &Prospect::reach);
  return prospects;
}

std::optional<Prospect> Surveyor::survey(Gauge& gauge, const Scenario& at, std::size_t aim) {
  if (!record(gauge, at)) return std::nullopt;
  const std::vector<Prospect> prospects = sweep(gauge, {aim});
  return prospects.empty() ? std::nullopt : std::optional(prospects.front());
}

bool Surveyor::record(Gauge& gauge, const Scenario& at) {
  ++sweeps_;
  std::ranges::fill(batch_, at);
  if (batch_.size() > 1) {
    // A trajectory at rest would take steps far too long for its neighbours, and so for its Jacobians.
    space_.start_anywhere(batch_[1], dice_);
    space_.draw_signals(batch_[1], dice_);
  }
  tape_.reset();
  gauge.reset();
  return trials_.run(batch_, {&tape_, &gauge},
                     at.segments < space_.most_segments() ? strides_per_segment : 1);
}

std::vector<Prospect> Surveyor::sweep(Gauge& gauge, std::vector<std::size_t> aims) {
  std::erase_if(aims,
                [&](std::size_t aim) { return !(std::abs(gauge.score(aim, 0)) < LaneProgram::certain); });
  // A gauge lists the later instants last, and those have the most to gain.
  if (aims.size() > adjoint_.most_aims())
    aims.erase(aims.begin(), aims.end() - static_cast<std::ptrdiff_t>(adjoint_.most_aims()));
  if (aims.empty() || !trials_.afford(adjoint_.cost()) || !adjoint_.sweep(gauge, aims)) return {};
  std::vector<Prospect> prospects;
  for (std::size_t place = 0; place < aims.size(); ++place) {
    Prospect& prospect = prospects.emplace_back(
        Prospect{aims[place], place, sweeps_, gauge.score(aims[place], 0), promised_gain(place)});
    if (prospect.reach() < least_reach) prospect.gain = 0;
  }
  return prospects;
}

double Surveyor::promised_gain(std::size_t place) const {
  double gain = 0;
  for (std::size_t i : space_.free_starts())
    gain += gain_at_better_bound(adjoint_.by_start(place, i), tape_.leaves(0)[i], space_.starts()[i]);
  for (std::size_t moment = 0; moment < tape_.moments().size(); ++moment) {
    for (std::size_t w : space_.free_disturbances()) {
      gain += gain_at_better_bound(adjoint_.by_disturbance(place, moment, w), tape_.disturbance(moment, w),
                                   space_.disturbances()[w]);
    }
  }
  return std::isfinite(gain) ? gain : 0;
}

}  // namespace nncs
