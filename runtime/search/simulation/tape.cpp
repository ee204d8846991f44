#include "runtime/search/simulation/tape.h"

#include <algorithm>
#include <cmath>

namespace nncs {
namespace {

/// Enough for the longest horizon of a small plant.
constexpr std::size_t most_tape_bytes = std::size_t{1} << 28;

}  // namespace

Tape::Tape(const Model& model)
    : discrete_(model.discrete),
      first_disturbance_(LeafOffsets(model).disturbances),
      most_moments_(most_tape_bytes / (sizeof(Moment) + LeafOffsets(model).size * sizeof(double))),
      peaks_(LeafOffsets(model).size) {}

void Tape::reset() {
  moments_.clear();
  leaves_.clear();
  std::ranges::fill(peaks_, 0);
  whole_ = true;
}

bool Tape::see(const SampleView& view) {
  Moment moment{Moment::Kind::rest, view.step, view.fraction, 1, view.clock};
  if (view.phase == SampleView::Phase::before_controller) moment.kind = Moment::Kind::control;
  if (view.phase == SampleView::Phase::after_controller && discrete_) moment.kind = Moment::Kind::jump;
  record(moment, view.leaves);
  return true;
}

bool Tape::see(const StrideView& view) {
  record({Moment::Kind::stride, view.step, view.from, view.to, {}}, view.leaves_at(in_every_lane(view.from)));
  return true;
}

void Tape::record(const Moment& moment, const LaneValues* leaves) {
  whole_ = moments_.size() < most_moments_;
  if (!whole_) return;
  moments_.push_back(moment);
  for (std::size_t i = 0; i < peaks_.size(); ++i) {
    leaves_.push_back(leaves[i][0]);
    peaks_[i] = std::max(peaks_[i], std::abs(leaves[i][0]));
  }
}

}  // namespace nncs
