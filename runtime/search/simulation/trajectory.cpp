#include "runtime/search/simulation/trajectory.h"

#include <algorithm>
#include <cmath>

#include "runtime/proof/lanes/approximate.h"
#include "runtime/search/simulation/clock.h"

namespace nncs {
namespace {

std::vector<NodeId> observable_roots(const Model& model) {
  std::vector<NodeId> roots;
  roots.reserve(model.observables.size());
  for (const Observable& observable : model.observables) roots.push_back(observable.node);
  return roots;
}

class TrajectoryRecorder final : public Spectator {
 public:
  TrajectoryRecorder(const Model& model, const KernelTable& kernels, const RowPlan& plan,
                     std::size_t readings, LaneProgram::NetworkCall call)
      : model_(model),
        plan_(plan),
        offsets_(model),
        observables_(model.graph, observable_roots(model), offsets_, lane_function(kernels.vector_width),
                     std::move(call)),
        readings_(readings) {}

  void aim_at(std::span<Trajectory> trajectories) { trajectories_ = trajectories; }

  bool see(const SampleView& view) override {
    next_row_ = 1;
    if (view.phase == SampleView::Phase::before_controller)
      std::copy_n(view.leaves + offsets_.disturbances, readings_.size(), readings_.begin());
    if (view.phase == SampleView::Phase::horizon) {
      add_row(view.leaves, view.alive, view.clock);
      for (std::size_t lane = 0; lane < trajectories_.size(); ++lane) {
        if (has_lane(view.alive, lane)) trajectories_[lane].end = Trajectory::End::horizon;
      }
    } else if (view.step % plan_.every == 0 &&
               (view.phase == SampleView::Phase::after_controller || (plan_.old_inputs && view.step > 0))) {
      add_row(view.leaves, view.alive, view.clock);
    }
    return true;
  }

  void see_jump(const JumpView& view) override {
    if (view.step % plan_.every == 0) add_row(view.leaves, view.which, {});
  }

  bool see(const StrideView& view) override {
    if (view.step % plan_.every != 0) return true;
    const std::int64_t parts = plan_.between + 1;
    for (; next_row_ < parts; ++next_row_) {
      const double fraction = static_cast<double>(next_row_) / static_cast<double>(parts);
      if (fraction >= view.to) break;
      if (view.step == model_.horizon.step && fraction >= model_.horizon.fraction.lo) break;
      // The exact time keeps rounding noise out of the column that people read most.
      const Ratio periods = exact_arithmetic(Op::div, {view.step * parts + next_row_, 1}, {parts, 1});
      const ExactClock clock{exact_arithmetic(Op::mul, periods, model_.period.exact), {view.step, 1}};
      const LaneValues* inside = view.leaves_at(in_every_lane(fraction));
      leaves_.assign(inside, inside + offsets_.size);
      if (clock.time) leaves_[offsets_.time] = in_every_lane(nearest_double(clock.time));
      add_row(leaves_.data(), view.alive, clock);
    }
    return true;
  }

 private:
  void add_row(const LaneValues* leaves, LaneSet alive, const ExactClock& clock) {
    observables_.run(leaves, alive, clock);
    for (std::size_t lane = 0; lane < trajectories_.size(); ++lane) {
      if (!has_lane(alive, lane)) continue;
      std::vector<double>& values = trajectories_[lane].values;
      for (std::size_t i = 0; i < model_.observables.size(); ++i) {
        const double value = observables_.result(i)[lane];
        values.push_back(std::isfinite(value) ? value : no_value);
      }
      for (std::size_t i = offsets_.params; i < offsets_.inputs; ++i) values.push_back(leaves[i][lane]);
      for (std::size_t i = offsets_.disturbances; i < offsets_.time; ++i) values.push_back(leaves[i][lane]);
      for (const LaneValues& reading : readings_) values.push_back(reading[lane]);
    }
  }

  const Model& model_;
  RowPlan plan_;
  LeafOffsets offsets_;
  LaneProgram observables_;
  std::vector<LaneValues> readings_;
  std::vector<LaneValues> leaves_;
  std::span<Trajectory> trajectories_;
  std::int64_t next_row_ = 1;
};

}  // namespace

std::vector<Trajectory> record_trajectories(const Model& model, const KernelTable& kernels,
                                            Simulator& simulator, std::span<const Scenario> scenarios,
                                            const RowPlan& plan) {
  const std::size_t readings =
      scenarios.empty() || scenarios.front().readings.empty() ? 0 : model.disturbances.size();
  const std::size_t columns =
      model.observables.size() + model.params.size() + model.disturbances.size() + readings;
  std::vector<Trajectory> trajectories(scenarios.size(), Trajectory{columns});
  TrajectoryRecorder recorder(model, kernels, plan, readings, simulator.network_call());
  for (std::size_t first = 0; first < scenarios.size(); first += lanes) {
    const std::size_t count = std::min<std::size_t>(lanes, scenarios.size() - first);
    recorder.aim_at(std::span(trajectories).subspan(first, count));
    const LaneSet given_up = simulator.run(scenarios.subspan(first, count), recorder);
    for (std::size_t lane = 0; lane < count; ++lane) {
      if (has_lane(given_up, lane)) trajectories[first + lane].end = Trajectory::End::too_stiff;
    }
  }
  return trajectories;
}

}  // namespace nncs
