#include "runtime/search/simulation/simulator.h"

#include <algorithm>
#include <cmath>

#include "runtime/proof/lanes/approximate.h"
#include "runtime/search/simulation/clock.h"

namespace nncs {
namespace {

constexpr std::int64_t steps_per_segment = 64;
/// As a fraction of the period. A trajectory that needs shorter steps is escaping or leaving a domain.
constexpr double shortest_stride = 0x1p-36;

std::vector<NodeId> controller_roots(const Model& model) {
  std::vector<NodeId> roots;
  roots.reserve(model.inputs.size());
  for (const Input& input : model.inputs) roots.push_back(input.next);
  return roots;
}

/// The factor on a step's length that brings its error, which grows as the fifth power, to the tolerance.
double stride_factor(double error) { return error < 2e-4 ? 5 : std::max(0.1, 0.9 * std::pow(error, -0.2)); }

}  // namespace

Simulator::Simulator(const Model& model, const std::vector<PackedNetwork>& networks,
                     const KernelTable& kernels, const SimulationLimits& limits)
    : model_(model),
      limits_(limits),
      offsets_(model),
      networks_(model, networks, kernels),
      controller_(model.graph, controller_roots(model), offsets_, lane_function(kernels.vector_width),
                  [this](std::uint32_t network, std::span<const LaneValues> in, std::span<LaneValues> out) {
                    networks_.run(network, in, out);
                  }),
      plant_(model, kernels, limits.tolerance),
      leaves_(offsets_.size) {}

LaneSet Simulator::run(std::span<const Scenario> scenarios, Spectator& spectator) {
  using Phase = SampleView::Phase;
  start(scenarios);
  const auto show = [&](Phase phase, std::int64_t step, double fraction, const ExactClock& clock) {
    return alive_ != 0 && spectator.see(SampleView{phase, step, fraction, leaves_.data(), alive_, clock});
  };
  for (std::int64_t step = 0; step < model_.periods(); ++step) {
    const ExactClock clock = set_clock(step);
    disturb(scenarios, step * scenarios.front().segments);
    if (!show(Phase::before_controller, step, 0, clock)) return given_up_;
    control(clock);
    if (!show(Phase::after_controller, step, 0, clock)) return given_up_;
    if (model_.discrete) {
      plant_.jump(leaves_);
      end_undefined(0, model_.states.size());
    } else if (!flow(scenarios, step, spectator)) {
      return given_up_;
    }
  }
  const Instant& horizon = model_.horizon;
  ExactClock clock = set_clock(horizon.step);
  if (!horizon.at_sample()) {
    clock.time = {};
    leaves_[offsets_.time] = in_every_lane(horizon.time);
  }
  show(Phase::horizon, horizon.step, fraction_of(horizon), clock);
  return given_up_;
}

// Spare lanes repeat the last scenario, so that they need no network or step that it does not.
void Simulator::start(std::span<const Scenario> scenarios) {
  for (std::size_t i = 0; i < model_.start_size(); ++i) {
    const Variable& variable = model_.start_variable(i);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const Scenario& scenario = scenarios[std::min(lane, scenarios.size() - 1)];
      leaves_[i][lane] = variable.uncertain ? scenario.start[i] : variable.lo.nearest;
    }
  }
  for (std::size_t i = 0; i < model_.inputs.size(); ++i) {
    leaves_[offsets_.inputs + i] = in_every_lane(model_.inputs[i].initial.nearest);
  }
  alive_ = (1U << scenarios.size()) - 1;
  given_up_ = 0;
  stride_ = 1;
  steps_left_ = limits_.spare_steps;
}

void Simulator::disturb(std::span<const Scenario> scenarios, std::int64_t cell) {
  const std::size_t count = model_.disturbances.size();
  for (std::size_t i = 0; i < count; ++i) {
    const Variable& variable = model_.disturbances[i];
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const Scenario& scenario = scenarios[std::min(lane, scenarios.size() - 1)];
      leaves_[offsets_.disturbances + i][lane] =
          variable.uncertain ? scenario.disturbances[cell * count + i] : variable.lo.nearest;
    }
  }
}

ExactClock Simulator::set_clock(std::int64_t step) {
  leaves_[offsets_.time] = in_every_lane(sample_time(model_.period, step));
  leaves_[offsets_.step] = in_every_lane(static_cast<double>(step));
  return {exact_sample_time(model_.period, step), {step, 1}};
}

void Simulator::control(const ExactClock& clock) {
  controller_.run(leaves_.data(), alive_, clock);
  for (std::size_t i = 0; i < model_.inputs.size(); ++i) leaves_[offsets_.inputs + i] = controller_.result(i);
  end_undefined(offsets_.inputs, model_.inputs.size());
}

void Simulator::end_undefined(std::size_t first, std::size_t count) {
  LaneValues undefined{};
  for (std::size_t i = first; i < first + count; ++i) {
    undefined = per_lane([](double sum, double x) { return sum + x * 0.0; }, undefined, leaves_[i]);
  }
  alive_ &= ~lanes_where([](double x) { return std::isnan(x); }, undefined);
}

bool Simulator::flow(std::span<const Scenario> scenarios, std::int64_t step, Spectator& spectator) {
  const int segments = scenarios.front().segments;
  const double end = step == model_.horizon.step ? fraction_of(model_.horizon) : 1;
  for (int segment = 0; segment < end * segments; ++segment) {
    if (segment > 0) disturb(scenarios, step * segments + segment);
    const double from = static_cast<double>(segment) / segments;
    if (!integrate(step, from, std::min(end, from + 1.0 / segments), spectator)) return false;
  }
  return true;
}

bool Simulator::integrate(std::int64_t step, double from, double to, Spectator& spectator) {
  alive_ &= ~plant_.restart(leaves_);
  steps_left_ += steps_per_segment;
  while (from < to && alive_ != 0) {
    // Equal steps to the end, so that no sliver is left over.
    const double remaining = std::ceil((to - from) / stride_);
    const double next = remaining <= 1 ? to : from + (to - from) / remaining;
    const LaneValues errors = plant_.attempt(leaves_, (next - from) * model_.period.nearest);
    double worst = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (has_lane(alive_, lane)) worst = std::max(worst, errors[lane]);
    }
    const bool exhausted = --steps_left_ < 0;
    if (exhausted || (worst > 1 && next - from <= shortest_stride)) {
      const LaneSet hardest = alive_ & lanes_where([worst](double e) { return e >= worst; }, errors);
      alive_ &= ~hardest;
      if (exhausted) given_up_ |= hardest;
      steps_left_ += steps_per_segment;
      continue;
    }
    stride_ = std::clamp((next - from) * stride_factor(worst), shortest_stride / 2, 1.0);
    if (worst > 1) continue;
    plant_.accept(leaves_);
    if (!spectator.see(StrideView{step, from, next, alive_, plant_})) return false;
    from = next;
  }
  return alive_ != 0;
}

}  // namespace nncs
