#include "runtime/search/simulation/lane_plant.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "runtime/proof/lanes/approximate.h"

namespace nncs {
namespace {

/// Below this size a state's error counts in absolute terms; one that starts at zero has no relative error.
constexpr double least_state_size = 1e-4;

}  // namespace

LanePlant::LanePlant(const Model& model, const KernelTable& kernels, double tolerance,
                     LaneProgram::NetworkCall call)
    : kernels_(kernels),
      apply_(lane_function(kernels.vector_width)),
      tolerance_(tolerance),
      states_(model.states.size()),
      time_(LeafOffsets(model).time),
      trial_(LeafOffsets(model).size),
      slopes_(dormand_prince_stages * states_ + 1),
      interpolant_(interpolant_terms * states_),
      errors_(states_) {
  if (kernels.plant == nullptr)
    program_.emplace(model.graph, model.plant, LeafOffsets(model), apply_, std::move(call));
  constants_.reserve(model.graph.constants.size());
  for (const Number& constant : model.graph.constants) constants_.push_back(constant.nearest);
}

void LanePlant::evaluate(const LaneValues* leaves, LaneValues* out) {
  if (!program_) return kernels_.plant(leaves->data(), constants_.data(), out->data(), apply_);
  program_->run(leaves);
  for (std::size_t i = 0; i < states_; ++i) out[i] = program_->result(i);
}

void LanePlant::jump(std::span<LaneValues> leaves) {
  evaluate(leaves.data(), slopes(0));
  std::copy_n(slopes(0), states_, leaves.begin());
}

LaneSet LanePlant::restart(std::span<const LaneValues> leaves) {
  std::copy(leaves.begin(), leaves.end(), trial_.begin());
  evaluate(leaves.data(), slopes(0));
  accepted_ = false;
  LaneValues undefined{};
  for (std::size_t i = 0; i < states_; ++i) {
    undefined = per_lane([](double sum, double x) { return sum + x * 0.0; }, undefined, slopes_[i]);
  }
  return lanes_where([](double x) { return std::isnan(x); }, undefined);
}

template <std::size_t Count>
LaneValues LanePlant::weighted_slope(const std::array<double, Count>& weights, std::size_t state) const {
  LaneValues sum;
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    double total = 0;
#pragma GCC unroll 7
    for (std::size_t s = 0; s < Count; ++s) total += weights[s] * slopes_[s * states_ + state][lane];
    sum[lane] = total * length_;
  }
  return sum;
}

template <std::size_t Count>
void LanePlant::run_stage(std::span<const LaneValues> leaves, double at,
                          const std::array<double, Count>& weights) {
  for (std::size_t i = 0; i < states_; ++i) {
    trial_[i] =
        per_lane([](double x, double change) { return x + change; }, leaves[i], weighted_slope(weights, i));
  }
  trial_[time_] = in_every_lane(from_ + at * length_);
  evaluate(trial_.data(), slopes(Count));
}

void LanePlant::run_explicit(std::span<const LaneValues> leaves) {
  run_stage(leaves, 1.0 / 5, std::array{1.0 / 5});
  run_stage(leaves, 3.0 / 10, std::array{3.0 / 40, 9.0 / 40});
  run_stage(leaves, 4.0 / 5, std::array{44.0 / 45, -56.0 / 15, 32.0 / 9});
  run_stage(leaves, 8.0 / 9, std::array{19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729});
  run_stage(leaves, 1, std::array{9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656});
  run_stage(leaves, 1, std::array{35.0 / 384, 0.0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84});

  constexpr std::array error_weights{71.0 / 57600,      0.0,        -71.0 / 16695, 71.0 / 1920,
                                     -17253.0 / 339200, 22.0 / 525, -1.0 / 40};
  for (std::size_t i = 0; i < states_; ++i) errors_[i] = weighted_slope(error_weights, i);
}

LaneValues LanePlant::attempt(std::span<const LaneValues> leaves, double h, bool stiff) {
  // The last stage of a step is the first of the next.
  if (accepted_) std::copy_n(slopes(dormand_prince_stages - 1), states_, slopes(0));
  accepted_ = false;
  from_ = leaves[time_][0];
  length_ = h;
  stiff_ = stiff;
  if (stiff) {
    run_implicit(leaves);
  } else {
    run_explicit(leaves);
  }
  LaneValues worst{};
  for (std::size_t i = 0; i < states_; ++i) {
    worst = per_lane(
        [](double so_far, double error, double before, double after) {
          const double relative = std::abs(error) / (std::abs(before) + std::abs(after) + least_state_size);
          return std::max(so_far, relative) + (relative + after) * 0.0;
        },
        worst, errors_[i], leaves[i], trial_[i]);
  }
  return per_lane([this](double error) { return std::isnan(error) ? HUGE_VAL : error / tolerance_; }, worst);
}

void LanePlant::accept(std::span<LaneValues> leaves) {
  for (std::size_t i = 0; i < states_; ++i) {
    interpolant_[i * interpolant_terms] = leaves[i];
    interpolant_[i * interpolant_terms + 1] = per_lane(std::minus{}, trial_[i], leaves[i]);
    leaves[i] = trial_[i];
  }
  leaves[time_] = trial_[time_];
  accepted_ = true;
  interpolated_ = stiff_;
}

double LanePlant::limiting_move() const {
  std::pair<double, double> worst;  // The error and the move.
  for (std::size_t i = 0; i < states_; ++i) {
    const LaneValues* terms = &interpolant_[i * interpolant_terms];
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const double size = std::abs(terms[0][lane]) + least_state_size;
      worst = std::max(worst, {std::abs(errors_[i][lane]) / size, std::abs(terms[1][lane]) / size});
    }
  }
  return worst.second;
}

// The pair's continuous extension of order 4: Hermite's cubic, and a quartic term that vanishes at both ends.
const LaneValues* LanePlant::interpolate(const LaneValues& share) {
  constexpr std::array quartic_weights{-12715105075.0 / 11282082432,  0.0,
                                       87487479700.0 / 32700410799,   -10690763975.0 / 1880347072,
                                       701980252875.0 / 199316789632, -1453857185.0 / 822651844,
                                       69997945.0 / 29380423};
  const double h = length_;
  for (std::size_t i = 0; i < states_; ++i) {
    LaneValues* c = &interpolant_[i * interpolant_terms];
    if (!interpolated_) {
      c[2] = per_lane([h](double change, double first) { return h * first - change; }, c[1], slopes(0)[i]);
      c[3] = per_lane([h](double change, double bend, double last) { return change - h * last - bend; }, c[1],
                      c[2], slopes(dormand_prince_stages - 1)[i]);
      c[4] = weighted_slope(quartic_weights, i);
    }
    trial_[i] = per_lane([](double s, double c0, double c1, double c2, double c3,
                            double c4) { return c0 + s * (c1 + (1 - s) * (c2 + s * (c3 + (1 - s) * c4))); },
                         share, c[0], c[1], c[2], c[3], c[4]);
  }
  interpolated_ = true;
  trial_[time_] = per_lane([this](double s) { return from_ + s * length_; }, share);
  return trial_.data();
}

}  // namespace nncs
