#include "report/picture/samples.h"

#include <algorithm>
#include <memory>

#include "report/picture/geometry.h"
#include "runtime/search/simulation/admission.h"

#include "runtime/search/tuning.h"

namespace nncs {
namespace {

constexpr std::size_t shown_trajectories = 24;
constexpr std::int64_t rows_for_curves = 400;
constexpr std::int64_t most_shown_periods = 1500;

std::vector<double> row_at_time(const Trajectory& trajectory, std::size_t time_column, double time) {
  for (std::size_t row = 0; row < trajectory.rows(); ++row) {
    const double now = trajectory.at(row, time_column);
    if (now < time * (1 - 1e-12)) continue;
    const std::size_t before = row == 0 ? 0 : row - 1;
    const double gap = now - trajectory.at(before, time_column);
    const double back = gap > 0 ? std::max(0.0, (now - time) / gap) : 0;
    std::vector<double> values;
    for (std::size_t i = 0; i <= time_column; ++i) {
      values.push_back(trajectory.at(row, i) * (1 - back) + trajectory.at(before, i) * back);
    }
    return values;
  }
  return {};
}

/// Leaves room for sums of extents, and for labels to tell the two ends apart.
Interval drawable_extent(Interval extent) {
  if (extent.lo > extent.hi) return {-1, 1};
  extent = {std::clamp(extent.lo, -1e100, 1e100), std::clamp(extent.hi, -1e100, 1e100)};
  const double size = std::max(std::abs(extent.lo), std::abs(extent.hi));
  if (extent.hi - extent.lo > std::max(1e-9 * size, 1e-100)) return extent;
  const double room = size < 1e-12 ? 1 : size / 10;
  return {extent.lo - room, extent.hi + room};
}

}  // namespace

Samples simulate_samples(const Subject& subject) {
  const Model& model = subject.model;
  const int order = subject.result.order > 0 ? subject.result.order : automatic_orders(model).front();
  const KernelTable& kernels = subject.kernels.kernels(order);
  const auto networks = std::make_shared<std::vector<PackedNetwork>>(pack_networks(model));
  Simulator simulator(model, *networks, kernels, {.spare_steps = 1 << 16});
  const RowPlan plan{.between = static_cast<int>(rows_for_curves / model.periods()),
                     .every = (model.periods() + most_shown_periods - 1) / most_shown_periods,
                     .old_inputs = !model.discrete};
  const std::size_t time = model.observables.size() - 1;

  const ScenarioSpace space(model, {}, model.periods());
  const bool single = space.free_starts().empty() && space.free_disturbances().empty();
  Dice dice(0);
  std::vector<Scenario> scenarios;
  Admission admission(model, space, simulator);
  for (std::size_t i = 0; i < (single ? 1 : shown_trajectories); ++i) {
    if (std::optional<Scenario> scenario = admission.sample(i, dice))
      scenarios.push_back(std::move(*scenario));
  }
  Samples samples{record_trajectories(model, kernels, simulator, scenarios, plan)};
  samples.run_network = [networks, runner = std::make_shared<LaneNetworks>(model, *networks, kernels)](
                            auto... call) { runner->run(call...); };

  for (std::size_t spec = 0; spec < subject.result.specs.size(); ++spec) {
    const std::optional<Counterexample>& found = subject.result.specs[spec].counterexample;
    if (!found) continue;
    Trajectory trajectory =
        record_trajectories(model, kernels, simulator, {&found->scenario, 1}, plan).front();
    std::vector<double> point = row_at_time(trajectory, time, found->time);
    samples.violations.push_back({spec, std::move(trajectory), std::move(point)});
  }

  samples.extents.assign(model.observables.size(), no_extent);
  const auto cover = [&](const Trajectory& trajectory) {
    // The last moments of an escape would dwarf everything before them.
    const std::size_t ignored = trajectory.end == Trajectory::End::horizon ? 0 : trajectory.rows() / 12;
    for (std::size_t row = 0; row + ignored < trajectory.rows(); ++row) {
      for (std::size_t i = 0; i < time; ++i) widen(samples.extents[i], trajectory.at(row, i));
    }
  };
  for (const Trajectory& trajectory : samples.trajectories) cover(trajectory);
  for (const Samples::Violation& violation : samples.violations) {
    cover(violation.trajectory);
    for (std::size_t i = 0; i < violation.point.size(); ++i) widen(samples.extents[i], violation.point[i]);
  }
  for (std::size_t i = 0; i < model.states.size() && model.assumptions.empty(); ++i) {
    if (model.states[i].start) continue;
    widen(samples.extents[i], model.states[i].lo.nearest);
    widen(samples.extents[i], model.states[i].hi.nearest);
  }
  samples.extents[time] = {0, model.horizon.time};
  for (Interval& extent : samples.extents) extent = drawable_extent(extent);
  return samples;
}

}  // namespace nncs
