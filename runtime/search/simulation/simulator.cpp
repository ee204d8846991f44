#include "runtime/search/simulation/simulator.h"

#include <algorithm>
#include <cmath>

#include "model/series.h"
#include "runtime/proof/lanes/approximate.h"
#include "runtime/search/rough.h"
#include "runtime/search/simulation/clock.h"

namespace nncs {
namespace {

constexpr std::int64_t steps_per_segment = 64;
/// As a fraction of the period. A trajectory that needs shorter steps is escaping or leaving a domain.
constexpr double shortest_stride = 0x1p-48;

/// A failed step counts four and a good one takes one off. One crossing of such a surface stays below this.
constexpr int most_rejections = 100;
/// Along such a surface, steps may also pass by being absurdly short. They use this share of the tolerance
/// and move the state that errs by less than that share of its size, which a smooth plant's seldom do. Each
/// counts as half a failure.
constexpr double used_tolerance = 0.1;
constexpr double crawling_move = 1e-4;
/// If an event watches that surface, it cuts every step short. Once this many more steps have been cut than
/// not, a sliding step is taken whole.
constexpr int most_cuts = 8 * lanes;

/// The pair's stages, and a few looks at a spec's condition.
constexpr double evaluations_per_step = 12;

double network_work(const Model& model, const std::vector<NodeId>& roots) {
  const std::vector<bool> used = reachable(model.graph, roots);
  double work = 0;
  for (std::size_t id = 0; id < used.size(); ++id) {
    const Node& node = model.graph.nodes[id];
    if (!used[id] || node.op != Op::network) continue;
    for (const Layer& layer : model.networks[node.index].layers) work += layer.outputs * (layer.inputs + 1.0);
  }
  return work;
}

/// The Jacobian and its factors.
double implicit_work(const Model& model, double step_work) {
  const auto states = static_cast<double>(model.states.size());
  return states * (step_work / evaluations_per_step + states * (states / 4 + 10));
}

/// The factor on a step's length that brings its error to the tolerance. That grows as the fifth power, or in
/// an implicit step as the third.
double stride_factor(double error, bool stiff) {
  return error < 2e-4 ? 5 : std::clamp(0.9 * rough_inverse_root(error, stiff ? 3 : 5), 0.1, 5.0);
}

}  // namespace

Simulator::Simulator(const Model& model, const std::vector<PackedNetwork>& networks,
                     const KernelTable& kernels, const SimulationLimits& limits, std::function<bool()> stop)
    : model_(model),
      limits_(limits),
      offsets_(model),
      networks_(model, networks, kernels),
      controller_(model.graph, controller_roots(model), offsets_, lane_function(kernels.vector_width),
                  network_call()),
      plant_(model, kernels, limits.tolerance, network_call()),
      least_stride_(plant_switches(model) ? limits.sliding_stride * static_cast<double>(model.periods()) : 0),
      leaves_(offsets_.size),
      poll_(std::move(stop)),
      step_work_(evaluations_per_step * (static_cast<double>(model.graph.nodes.size() + offsets_.size) +
                                         network_work(model, model.plant))),
      sample_work_(step_work_ + network_work(model, controller_roots(model))) {
  if (!model.events.empty()) events_.emplace(model, lane_function(kernels.vector_width), network_call());
  std::vector<NodeId> roots;
  for (const Variable& state : model.states) {
    if (state.start) roots.push_back(*state.start);
  }
  if (!model.assumptions.empty()) roots.push_back(model.assumptions.back().condition);
  if (!roots.empty())
    starts_.emplace(model.graph, roots, offsets_, lane_function(kernels.vector_width), network_call());
}

LaneValues Simulator::compute_starts(std::span<LaneValues> leaves) {
  if (!starts_) return in_every_lane(LaneProgram::certain);
  starts_->run(leaves.data());
  std::size_t root = 0;
  for (std::size_t i = 0; i < model_.states.size(); ++i) {
    if (model_.states[i].start) leaves[i] = starts_->result(root++);
  }
  return model_.assumptions.empty() ? in_every_lane(LaneProgram::certain) : starts_->result(root);
}

LaneProgram::NetworkCall Simulator::network_call() {
  return [this](std::uint32_t network, std::size_t calls, std::span<const LaneValues> in,
                std::span<LaneValues> out) { networks_.run(network, calls, in, out); };
}

template <class Value>
void Simulator::disturb(std::span<const Scenario> scenarios, Value value) {
  for (std::size_t i = 0; i < model_.disturbances.size(); ++i) {
    const Variable& variable = model_.disturbances[i];
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const Scenario& scenario = scenarios[std::min(lane, scenarios.size() - 1)];
      leaves_[offsets_.disturbances + i][lane] =
          variable.uncertain ? value(scenario, i) : variable.lo.nearest;
    }
  }
}

LaneSet Simulator::run(std::span<const Scenario> scenarios, Spectator& spectator, int least_strides) {
  using Phase = SampleView::Phase;
  start(scenarios);
  least_strides_ = least_strides;
  const auto show = [&](Phase phase, std::int64_t step, double fraction, const ExactClock& clock) {
    return alive_ != 0 &&
           spectator.see(SampleView{phase, step, fraction, leaves_.data(), alive_, clock, moment_++});
  };
  for (std::int64_t step = 0; step < model_.periods(); ++step) {
    const ExactClock clock = set_clock(step);
    spectator.approach(step, leaves_.data(), clock);
    disturb(scenarios, [&](const Scenario& scenario, std::size_t w) {
      return scenario.reading(step, w, model_.disturbances.size());
    });
    if (events_ && step == 0) alive_ &= ~events_->start(leaves_, alive_);
    if (events_) alive_ &= ~events_->arrive(leaves_, alive_, witness(spectator, step, 0));
    if (poll_.after(sample_work_) || !show(Phase::before_controller, step, 0, clock)) return given_up_;
    control(clock);
    if (events_) alive_ &= ~events_->after_controller(leaves_, alive_, witness(spectator, step, 0));
    feel(scenarios, step * scenarios.front().segments);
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
Simulator::Start Simulator::start(std::span<const Scenario> scenarios) {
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
  stiffness_ = {least_stride_ > 0 ? 0 : static_cast<double>(model_.periods()), model_.states.size()};
  moment_ = 0;
  steps_ = 0;
  steps_left_ = limits_.spare_steps;
  const LaneValues assumed = compute_starts(leaves_);
  end_undefined(0, model_.states.size());
  return {leaves_.data(), assumed};
}

void Simulator::feel(std::span<const Scenario> scenarios, std::int64_t cell) {
  const std::size_t first = cell * model_.disturbances.size();
  disturb(scenarios,
          [first](const Scenario& scenario, std::size_t w) { return scenario.disturbances[first + w]; });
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
    if (segment > 0) feel(scenarios, step * segments + segment);
    const double from = static_cast<double>(segment) / segments;
    if (!integrate(step, from, std::min(end, from + 1.0 / segments), spectator)) return false;
  }
  return true;
}

bool Simulator::integrate(std::int64_t step, double from, double to, Spectator& spectator) {
  alive_ &= ~plant_.restart(leaves_);
  steps_left_ += steps_per_segment;
  const double longest = (to - from) / least_strides_;
  int rejections = 0;
  int cuts = 0;
  while (from < to && alive_ != 0) {
    if (poll_.after(step_work_)) return false;
    ++steps_;
    const bool stiff = stiffness_.holds(stride_);
    if (stiff && poll_.after(implicit_work(model_, step_work_))) return false;
    // Equal steps to the end, so that no sliver is left over.
    const double remaining = std::ceil((to - from) / std::min(stride_, longest));
    const double next = remaining <= 1 ? to : from + (to - from) / remaining;
    const LaneValues errors = plant_.attempt(leaves_, (next - from) * model_.period.nearest, stiff);
    double worst = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (has_lane(alive_, lane)) worst = std::max(worst, errors[lane]);
    }
    const bool slides =
        worst > 1 && worst < HUGE_VAL && next - from <= least_stride_ && rejections > most_rejections;
    rejections = worst > 1 ? std::min(rejections + 4, 2 * most_rejections) : std::max(rejections - 1, 0);
    if (!slides) --steps_left_;
    const bool exhausted = steps_left_ < 0;
    if (exhausted || (worst > 1 && next - from <= shortest_stride)) {
      const LaneSet hardest = alive_ & lanes_where([worst](double e) { return e >= worst; }, errors);
      alive_ &= ~hardest;
      if (exhausted) given_up_ |= hardest;
      steps_left_ += steps_per_segment;
      continue;
    }
    stride_ = std::clamp((next - from) * stride_factor(worst, stiff), shortest_stride / 2, 1.0);
    if (slides) stride_ = least_stride_;
    if (worst > 1 && !slides) continue;
    plant_.accept(leaves_);
    if (next - from < least_stride_ && worst > used_tolerance && plant_.limiting_move() < crawling_move) {
      rejections = std::min(rejections + 3, 2 * most_rejections);
      if (rejections > most_rejections) stride_ = least_stride_;
    }
    if (!stride(step, from, next, slides && cuts > most_cuts, spectator)) return false;
    cuts = std::clamp(from < next ? cuts + 1 : cuts - 1, 0, 2 * most_cuts);
  }
  return alive_ != 0;
}

LaneEvents::Witness Simulator::witness(Spectator& spectator, std::int64_t step, double fraction) const {
  return [this, &spectator, step, fraction](LaneSet which) {
    spectator.see_jump({step, fraction, leaves_.data(), which});
  };
}

/// Shows the step just accepted, up to its first event, and moves `from` there. The events of a `whole`
/// step fire at its end.
bool Simulator::stride(std::int64_t step, double& from, double to, bool whole, Spectator& spectator) {
  const double crossing = events_ && !whole ? events_->first_crossing(plant_, alive_) : HUGE_VAL;
  const double share = std::min(crossing, 1.0);
  const double start = std::exchange(from, share == 1 ? to : from + share * (to - from));
  if (from > start && !spectator.see(StrideView{step, start, from, alive_, plant_, moment_++, share}))
    return false;
  if (crossing > 1 && !whole) return true;
  const LaneValues* there = plant_.interpolate(in_every_lane(share));
  std::copy_n(there, model_.states.size(), leaves_.begin());
  leaves_[offsets_.time] = there[offsets_.time];
  const LaneEvents::Witness show = witness(spectator, step, from);
  alive_ &= ~(whole ? events_->catch_up(leaves_, alive_, show) : events_->cross(leaves_, alive_, show));
  alive_ &= ~plant_.restart(leaves_);
  return true;
}

}  // namespace nncs
