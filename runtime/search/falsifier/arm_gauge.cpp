#include "runtime/search/falsifier/arm_gauge.h"

#include <algorithm>

namespace nncs {

ArmGauge::ArmGauge(const Model& model, const Arms& arms, std::int64_t periods, Simulator& simulator,
                   LaneFunction apply)
    : in_controller_(arms.in_controller),
      periods_(periods),
      program_(arms.graph, arms.conditions, LeafOffsets(model), apply, simulator.network_call()),
      lows_(arms.conditions.size() * parts),
      taken_(arms.conditions.size()) {}

void ArmGauge::reset() { std::ranges::fill(lows_, Low{}); }

bool ArmGauge::see(const SampleView& view) {
  if (view.phase == SampleView::Phase::horizon) return true;
  const bool controller = view.phase == SampleView::Phase::before_controller;
  const std::size_t first = controller ? 0 : in_controller_;
  const std::size_t last = controller ? in_controller_ : taken_.size();
  if (first < last) program_.run(view.leaves, view.alive, view.clock);
  const std::size_t part = std::min<std::size_t>(parts - 1, view.step * parts / periods_);
  for (std::size_t arm = first; arm < last; ++arm) {
    Low& low = lows_[arm * parts + part];
    low.note(program_.result(arm), view.alive, {view.moment, 0, arm, -1});
    if (low.scores[0] < 0) taken_[arm] = true;
  }
  return true;
}

std::vector<std::size_t> ArmGauge::open_aims() const {
  std::vector<std::size_t> aims;
  for (std::size_t aim = 0; aim < lows_.size(); ++aim) {
    if (is_open(aim)) aims.push_back(aim);
  }
  return aims;
}

}  // namespace nncs
