#include "runtime/search/falsifier/steering.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace nncs {
namespace {

/// As a share of a range: shorter than a narrow guard, and long beside rounding errors.
constexpr double reading_nudge = 1e-9;

}  // namespace

Steering::Steering(LaneProgram condition, std::size_t leaves, std::size_t nodes, StopPoll& poll)
    : condition_(std::move(condition)), leaves_(leaves), nodes_(static_cast<double>(nodes)), poll_(&poll) {}

std::vector<Steering> Steering::for_arms(const Model& model, const Arms& arms, const ScenarioSpace& space,
                                         LaneFunction apply, StopPoll& poll) {
  const LeafOffsets offsets(model);
  std::vector<Steering> all;
  for (std::size_t arm = 0; arm < arms.in_controller && !space.centre().readings.empty(); ++arm) {
    if (poll.after(static_cast<double>(arms.graph.nodes.size()))) break;
    const std::vector<bool> used = reachable(arms.graph, {arms.conditions[arm]});
    Steering steering({arms.graph, {arms.conditions[arm]}, offsets, apply}, offsets.size,
                      static_cast<std::size_t>(std::count(used.begin(), used.end(), true)), poll);
    bool cheap = true;
    for (std::size_t id = 0; id < used.size(); ++id) {
      const Node& node = arms.graph.nodes[id];
      cheap = cheap && !(used[id] && node.op == Op::network);
      // One lane is left for the point itself.
      if (!used[id] || node.op != Op::disturbance || steering.noises_.size() + 1 == lanes) continue;
      const Interval range = space.disturbances()[node.index];
      if (range.lo == range.hi) continue;
      steering.noises_.push_back(offsets.disturbances + node.index);
      steering.ranges_.push_back(range);
    }
    if (cheap && !steering.noises_.empty()) all.push_back(std::move(steering));
  }
  return all;
}

bool Steering::steer(std::span<double> leaves, const ExactClock& clock) {
  std::ranges::transform(leaves, leaves_.begin(), in_every_lane);
  clock_ = clock;
  if (evaluate()[0] < 0) return true;
  std::vector<double> point(noises_.size());
  std::ranges::transform(noises_, point.begin(), [&](std::size_t leaf) { return leaves[leaf]; });
  if (!find_negative(*this, ranges_, point)) return false;
  for (std::size_t k = 0; k < point.size(); ++k) leaves[noises_[k]] = point[k];
  return true;
}

LaneValues Steering::evaluate() {
  if (poll_->after(nodes_)) return in_every_lane(HUGE_VAL);
  condition_.run(leaves_.data(), every_lane, clock_);
  return per_lane([](double margin) { return std::isnan(margin) ? HUGE_VAL : -margin; },
                  condition_.result(0));
}

std::optional<Landscape::Tangent> Steering::tangent(std::span<const double> point) {
  for (std::size_t k = 0; k < point.size(); ++k) {
    const double size = std::max(std::abs(point[k]), half_width(ranges_[k]));
    leaves_[noises_[k]] = in_every_lane(point[k]);
    leaves_[noises_[k]][k + 1] += std::copysign(reading_nudge * size, point_in(ranges_[k], 0.5) - point[k]);
  }
  const LaneValues all = evaluate();
  if (all[0] == HUGE_VAL) return std::nullopt;
  const LaneValues change = condition_.change(0);
  Tangent found{all[0], std::vector<double>(point.size())};
  for (std::size_t k = 0; k < point.size(); ++k)
    found.gradient[k] = -change[k + 1] / (leaves_[noises_[k]][k + 1] - point[k]);
  return found;
}

std::optional<LaneValues> Steering::scores(std::span<const std::vector<double>> points) {
  for (std::size_t k = 0; k < noises_.size(); ++k) {
    for (std::size_t lane = 0; lane < lanes; ++lane) leaves_[noises_[k]][lane] = points[lane][k];
  }
  return evaluate();
}

}  // namespace nncs
