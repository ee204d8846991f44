#include <Eigen/LU>
#include <numbers>

#include "runtime/search/simulation/lane_plant.h"

namespace nncs {
namespace {

/// Of a state's size, for the Jacobian by differences. The method keeps its order with an inexact one.
constexpr double nudge_share = 1e-7;
constexpr double least_nudged_size = 1e-6;

}  // namespace

void LanePlant::run_implicit(std::span<const LaneValues> leaves) {
  constexpr double d = 1 / (2 + std::numbers::sqrt2);
  constexpr double e = 6 + std::numbers::sqrt2;
  const auto size = static_cast<Eigen::Index>(states_);
  const double h = length_;
  // One column for each lane.
  const auto view = [&](const LaneValues* values) {
    return Eigen::Map<const Eigen::MatrixXd>(values->data(), lanes, size).transpose();
  };
  const Eigen::MatrixXd start = view(leaves.data());
  const Eigen::MatrixXd first = view(slopes(0));
  const auto slopes_at = [&](const Eigen::MatrixXd& states, double time) -> Eigen::MatrixXd {
    Eigen::Map<Eigen::MatrixXd>(trial_.front().data(), lanes, size) = states.transpose();
    trial_[time_] = in_every_lane(time);
    evaluate(trial_.data(), slopes(dormand_prince_stages - 1));
    return view(slopes(dormand_prince_stages - 1));
  };

  std::vector<Eigen::MatrixXd> systems(lanes, Eigen::MatrixXd::Identity(size, size));
  for (Eigen::Index j = 0; j < size; ++j) {
    Eigen::MatrixXd nudged = start;
    nudged.row(j).array() += nudge_share * (start.row(j).array().abs() + least_nudged_size);
    const Eigen::MatrixXd change = slopes_at(nudged, from_) - first;
    for (Eigen::Index lane = 0; lane < start.cols(); ++lane)
      systems[lane].col(j) -= h * d / (nudged(j, lane) - start(j, lane)) * change.col(lane);
  }
  const double later = from_ + nudge_share * (from_ + h);
  const Eigen::MatrixXd by_time = h * d / (later - from_) * (slopes_at(start, later) - first);
  const std::vector<Eigen::PartialPivLU<Eigen::MatrixXd>> factors(systems.begin(), systems.end());
  const auto solve = [&](Eigen::MatrixXd sides) {
    for (Eigen::Index lane = 0; lane < sides.cols(); ++lane)
      sides.col(lane) = factors[lane].solve(Eigen::VectorXd(sides.col(lane)));
    return sides;
  };

  const Eigen::MatrixXd k1 = solve(first + by_time);
  const Eigen::MatrixXd middle = slopes_at(start + 0.5 * h * k1, from_ + 0.5 * h);
  const Eigen::MatrixXd k2 = solve(middle - k1) + k1;
  const Eigen::MatrixXd last = slopes_at(start + h * k2, from_ + h);
  const Eigen::MatrixXd k3 = solve(last - e * (k2 - middle) - 2 * (k1 - first) + by_time);
  for (std::size_t i = 0; i < states_; ++i) {
    LaneValues* terms = &interpolant_[i * interpolant_terms];
    terms[3] = terms[4] = {};
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const auto at = [&](const Eigen::MatrixXd& k) {
        return k(static_cast<Eigen::Index>(i), static_cast<Eigen::Index>(lane));
      };
      errors_[i][lane] = h / 6 * (at(k1) - 2 * at(k2) + at(k3));
      terms[2][lane] = h * (at(k1) - at(k2)) / (1 - 2 * d);
    }
  }
}

}  // namespace nncs
