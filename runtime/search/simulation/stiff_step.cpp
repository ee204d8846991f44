#include <Eigen/LU>
#include <numbers>

#include "runtime/search/simulation/lane_plant.h"

namespace nncs {
namespace {

/// Of a state's size, for the Jacobian by differences. The method keeps its order with an inexact one.
constexpr double nudge_share = 1e-7;
constexpr double least_nudged_size = 1e-6;

}  // namespace

struct LanePlant::Systems {
  explicit Systems(std::size_t states)
      : matrices(lanes, Eigen::MatrixXd(states, states)), factors(lanes), side(states), solution(states) {}

  /// In place, for each lane.
  void solve(LaneValues* values) {
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      for (Eigen::Index i = 0; i < side.size(); ++i) side[i] = values[i][lane];
      solution = factors[lane].solve(side);
      for (Eigen::Index i = 0; i < side.size(); ++i) values[i][lane] = solution[i];
    }
  }

  std::vector<Eigen::MatrixXd> matrices;
  std::vector<Eigen::PartialPivLU<Eigen::MatrixXd>> factors;
  Eigen::VectorXd side;
  Eigen::VectorXd solution;
};

void LanePlant::run_implicit(std::span<const LaneValues> leaves) {
  constexpr double d = 1 / (2 + std::numbers::sqrt2);
  constexpr double e = 6 + std::numbers::sqrt2;
  if (!systems_) systems_ = std::make_shared<Systems>(states_);
  const double h = length_;
  const LaneValues* first = slopes(0);
  LaneValues* k1 = slopes(1);
  LaneValues* k2 = slopes(2);
  LaneValues* k3 = slopes(3);
  LaneValues* by_time = slopes(4);
  LaneValues* middle = slopes(5);
  LaneValues* last = slopes(dormand_prince_stages - 1);
  const auto for_each_entry = [&](const auto& visit) {
    for (std::size_t i = 0; i < states_; ++i) {
      for (std::size_t lane = 0; lane < lanes; ++lane) visit(i, lane);
    }
  };
  const auto evaluate_after = [&](double time, const LaneValues* rates, LaneValues* out) {
    for_each_entry([&](std::size_t i, std::size_t l) { trial_[i][l] = leaves[i][l] + time * rates[i][l]; });
    trial_[time_] = in_every_lane(from_ + time);
    evaluate(trial_.data(), out);
  };

  std::copy_n(leaves.begin(), states_, trial_.begin());
  trial_[time_] = leaves[time_];
  for (std::size_t j = 0; j < states_; ++j) {
    trial_[j] =
        per_lane([](double x) { return x + nudge_share * (std::abs(x) + least_nudged_size); }, leaves[j]);
    evaluate(trial_.data(), last);
    for_each_entry([&](std::size_t i, std::size_t l) {
      systems_->matrices[l](static_cast<Eigen::Index>(i), static_cast<Eigen::Index>(j)) =
          (i == j ? 1 : 0) - h * d * (last[i][l] - first[i][l]) / (trial_[j][l] - leaves[j][l]);
    });
    trial_[j] = leaves[j];
  }
  for (std::size_t lane = 0; lane < lanes; ++lane) systems_->factors[lane].compute(systems_->matrices[lane]);
  const double later = from_ + nudge_share * (from_ + h);
  trial_[time_] = in_every_lane(later);
  evaluate(trial_.data(), last);

  for_each_entry([&](std::size_t i, std::size_t l) {
    by_time[i][l] = h * d / (later - from_) * (last[i][l] - first[i][l]);
    k1[i][l] = first[i][l] + by_time[i][l];
  });
  systems_->solve(k1);
  evaluate_after(0.5 * h, k1, middle);
  for_each_entry([&](std::size_t i, std::size_t l) { k2[i][l] = middle[i][l] - k1[i][l]; });
  systems_->solve(k2);
  for_each_entry([&](std::size_t i, std::size_t l) { k2[i][l] += k1[i][l]; });
  evaluate_after(h, k2, last);
  for_each_entry([&](std::size_t i, std::size_t l) {
    k3[i][l] = last[i][l] - e * (k2[i][l] - middle[i][l]) - 2 * (k1[i][l] - first[i][l]) + by_time[i][l];
  });
  systems_->solve(k3);
  for_each_entry([&](std::size_t i, std::size_t l) {
    errors_[i][l] = h / 6 * (k1[i][l] - 2 * k2[i][l] + k3[i][l]);
    LaneValues* terms = &interpolant_[i * interpolant_terms];
    terms[2][l] = h * (k1[i][l] - k2[i][l]) / (1 - 2 * d);
    terms[3][l] = terms[4][l] = 0;
  });
  // What is left of an error in a fast mode once that has decayed.
  systems_->solve(errors_.data());
}

}  // namespace nncs
