#include "runtime/search/simulation/adjoint.h"

#include <algorithm>
#include <cmath>

#include "runtime/search/simulation/scenario_space.h"

namespace nncs {
namespace {

using MomentKind = Tape::Moment::Kind;

/// Lane 0 is the trajectory itself.
constexpr std::size_t nudged_lanes = lanes - 1;
/// Nudges, as shares of a leaf's size. A short step barely feels a disturbance, so rounding would hide a
/// smaller one; at a sample a larger one would jump over a narrow guard.
constexpr double stride_nudge = 1e-5;
constexpr double sample_nudge = 1e-7;
/// A leaf that passes through zero keeps this share of its peak as its size, and at least `least_leaf_size`.
constexpr double share_of_peak = 1e-3;
constexpr double least_leaf_size = 1e-4;
/// A stable loop's adjoints fade, and subnormal numbers are slow. No true slope is as steep as the inverse.
constexpr double faded = 1e-200;
/// One vector of aims on the longest tape of a plant with one input and one disturbance.
constexpr std::size_t most_force_bytes = std::size_t{1} << 28;

}  // namespace

Adjoint::Adjoint(const Model& model, Simulator& simulator, const Tape& tape)
    : model_(model), simulator_(simulator), tape_(tape), offsets_(model), leaves_(offsets_.size) {
  const std::vector<bool> in_controller = leaves_read(model, controller_roots(model));
  const std::vector<bool> in_plant = leaves_read(model, model.plant);
  for (std::size_t leaf = 0; leaf < offsets_.time; ++leaf) {
    const bool is_param = leaf >= offsets_.params && leaf < offsets_.inputs;
    if (is_param && !model.start_variable(leaf).uncertain) continue;
    if (leaf >= offsets_.disturbances && !model.disturbances[leaf - offsets_.disturbances].uncertain)
      continue;
    varying_.push_back(leaf);
    if (in_controller[leaf]) controller_leaves_.push_back(leaf);
    if (in_plant[leaf] || leaf < offsets_.params) plant_leaves_.push_back(leaf);
  }
}

std::size_t Adjoint::most_aims() const {
  if (!tape_.is_whole()) return 0;
  return lanes * (most_force_bytes / sizeof(LaneValues) /
                  std::max<std::size_t>(tape_.moments().size() * forced(), 1));
}

double Adjoint::cost() const {
  return std::ceil(static_cast<double>(std::max(controller_leaves_.size(), plant_leaves_.size())) /
                   nudged_lanes);
}

bool Adjoint::sweep(Gauge& gauge, std::span<const std::size_t> aims) {
  std::vector<Term> terms;
  terms.reserve(aims.size());
  for (std::size_t place = 0; place < aims.size(); ++place)
    terms.push_back({gauge.probe(aims[place]), place});
  std::ranges::stable_sort(terms, {}, [](const Term& term) { return term.probe.moment; });
  groups_ = (aims.size() + lanes - 1) / lanes;
  adjoints_.assign(offsets_.time * groups_, {});
  forces_.assign(tape_.moments().size() * forced() * groups_, {});
  std::size_t last = terms.size();
  for (std::size_t moment = terms.empty() ? 0 : terms.back().probe.moment + 1; moment-- > 0;) {
    std::size_t first = last;
    while (first > 0 && terms[first - 1].probe.moment == moment) --first;
    pull_back(moment, std::span(terms).subspan(first, last - first), gauge.program());
    if (simulator_.poll().stopped()) return false;
    last = first;
  }
  if (!terms.empty() &&
      std::ranges::any_of(model_.states, [](const Variable& state) { return state.start.has_value(); }))
    pull_through_starts();
  return true;
}

/// A state that starts at a function hands its adjoint on to what that reads.
void Adjoint::pull_through_starts() {
  earlier_ = adjoints_;
  std::span<const std::size_t> left(varying_.begin(), std::ranges::lower_bound(varying_, offsets_.inputs));
  while (!left.empty()) {
    const std::span<const std::size_t> leaves = left.first(std::min(left.size(), nudged_lanes));
    left = left.subspan(leaves.size());
    nudge(0, leaves);
    simulator_.compute_starts(leaves_);
    for (std::size_t i = 0; i < offsets_.params; ++i) {
      if (model_.states[i].start) chain(i, leaves_[i], leaves);
    }
  }
  adjoints_ = earlier_;
}

/// The adjoints before a moment are those after it times its Jacobian, plus the slopes of its own terms.
void Adjoint::pull_back(std::size_t moment, std::span<const Term> terms, LaneProgram& program) {
  const Tape::Moment& now = tape_.moments()[moment];
  if (now.kind == MomentKind::rest && terms.empty()) return;
  const auto row = [this](std::size_t leaf) { return earlier_.data() + leaf * groups_; };
  earlier_ = adjoints_;
  LaneValues* forces = std::copy(row(offsets_.inputs), row(offsets_.disturbances),
                                 forces_.data() + moment * forced() * groups_);
  if (now.kind == MomentKind::control) {
    std::fill(row(offsets_.inputs), row(offsets_.disturbances), LaneValues{});
  } else if (now.kind != MomentKind::rest) {
    std::fill(row(0), row(offsets_.params), LaneValues{});
  }

  std::span<const std::size_t> left = now.kind == MomentKind::control ? controller_leaves_ : plant_leaves_;
  if (!terms.empty()) left = varying_;
  while (!left.empty()) {
    const std::span<const std::size_t> leaves = left.first(std::min(left.size(), nudged_lanes));
    left = left.subspan(leaves.size());
    nudge(moment, leaves);
    const bool in_stride = now.kind == MomentKind::stride;
    if (!in_stride && !terms.empty()) program.run(leaves_.data(), every_lane, now.clock);
    advance(now, leaves);
    for (const auto& [probe, place] : terms) {
      if (in_stride) {
        if (simulator_.poll().after(simulator_.work(false))) return;
        const double share = (probe.fraction - now.from) / (now.to - now.from);
        program.run(simulator_.plant().interpolate(in_every_lane(share)));
      }
      const LaneValues change = program.change(probe.root);
      for (std::size_t k = 0; k < leaves.size(); ++k) {
        row(leaves[k])[place / lanes][place % lanes] += probe.sign * derivative(change, k + 1);
      }
    }
    const auto chained = static_cast<double>(nudged_lanes * offsets_.disturbances * groups_);
    if (simulator_.poll().after(simulator_.work(now.kind == MomentKind::control) + chained)) return;
  }

  // A disturbance is free at each moment, so it hands nothing back.
  std::copy(row(offsets_.disturbances), row(offsets_.time), forces);
  for (std::size_t i = 0; i < offsets_.disturbances * groups_; ++i)
    adjoints_[i] = per_lane([](double x) { return std::abs(x) < faded ? 0 : x; }, earlier_[i]);
}

void Adjoint::nudge(std::size_t moment, std::span<const std::size_t> leaves) {
  const std::span<const double> recorded = tape_.leaves(moment);
  std::ranges::transform(recorded, leaves_.begin(), in_every_lane);
  const double share = tape_.moments()[moment].kind == MomentKind::stride ? stride_nudge : sample_nudge;
  for (std::size_t k = 0; k < leaves.size(); ++k) {
    const std::size_t leaf = leaves[k];
    const double value = recorded[leaf];
    double size = std::max({std::abs(value), share_of_peak * tape_.peak(leaf), least_leaf_size});
    if (leaf >= offsets_.disturbances || (leaf >= offsets_.params && leaf < offsets_.inputs)) {
      // Towards the middle of the declared interval, outside which a function may be undefined.
      const Variable& variable = leaf < offsets_.inputs ? model_.start_variable(leaf)
                                                        : model_.disturbances[leaf - offsets_.disturbances];
      const Interval range{variable.lo.nearest, variable.hi.nearest};
      size = std::copysign(std::max(std::abs(value), half_width(range)), point_in(range, 0.5) - value);
    }
    leaves_[leaf][k + 1] += share * size;
    nudges_[k + 1] = leaves_[leaf][k + 1] - value;
  }
}

void Adjoint::advance(const Tape::Moment& moment, std::span<const std::size_t> leaves) {
  if (moment.kind == MomentKind::rest) return;
  if (moment.kind == MomentKind::control) {
    LaneProgram& controller = simulator_.controller();
    controller.run(leaves_.data(), every_lane, moment.clock);
    for (std::size_t i = 0; i < model_.inputs.size(); ++i)
      chain(offsets_.inputs + i, controller.result(i), leaves);
    return;
  }
  LanePlant& plant = simulator_.plant();
  if (moment.kind == MomentKind::jump) {
    plant.jump(leaves_);
  } else {
    plant.restart(leaves_);
    plant.attempt(leaves_, (moment.to - moment.from) * model_.period.nearest);
    plant.accept(leaves_);
  }
  for (std::size_t i = 0; i < offsets_.params; ++i) chain(i, leaves_[i], leaves);
}

void Adjoint::chain(std::size_t output, const LaneValues& values, std::span<const std::size_t> leaves) {
  for (std::size_t k = 0; k < leaves.size(); ++k) {
    const double slope = derivative(values, k + 1);
    if (slope == 0) continue;
    for (std::size_t group = 0; group < groups_; ++group) {
      LaneValues& sum = earlier_[leaves[k] * groups_ + group];
      sum = per_lane([slope](double so_far, double later) { return so_far + slope * later; }, sum,
                     adjoints_[output * groups_ + group]);
    }
  }
}

/// Zero where the nudge leaves a domain or changes a constant condition.
double Adjoint::derivative(const LaneValues& values, std::size_t lane) const {
  const double slope = (values[lane] - values[0]) / nudges_[lane];
  return std::abs(slope) < 1 / faded ? slope : 0;
}

}  // namespace nncs
