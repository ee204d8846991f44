#include "runtime/search/forever/resting.h"

#include <Eigen/Cholesky>

#include "runtime/proof/forever/live_rows.h"

namespace nncs {
namespace {

/// A larger box has larger slopes, so the way in it is longer again.
constexpr double rest_slack = 1.5;
constexpr int rest_tries = 2;
/// A try costs as much as dozens of periods, and early in a stretch the loop is still fast.
constexpr std::int64_t tries_per_stretch = 16;
constexpr std::int64_t skipped_tries = 3;
/// The metric gives up this share of the best rate, for being rounder.
constexpr double rate_given_up = 0.3;
/// The sum of a metric runs over 2^this periods.
constexpr int metric_doublings = 20;

using Eigen::MatrixXd;

/// The limit of |M^k|^(1/k).
double spectral_radius(MatrixXd power) {
  double logarithm = 0;
  for (int k = 0; k < metric_doublings; ++k) {
    const double norm = power.norm() + tiny;
    logarithm += std::ldexp(std::log(norm), -k);
    power = (power / norm) * (power / norm);
  }
  return std::exp(logarithm);
}

/// The Cholesky factor of the sum of A'^k A^k, where A is the map over a rate that it stays below.
std::vector<double> lyapunov_metric(const IntervalMatrix& map) {
  const auto size = static_cast<Eigen::Index>(map.rows);
  MatrixXd power =
      MatrixXd::NullaryExpr(size, size, [&](Eigen::Index i, Eigen::Index j) { return mid(map.row(i)[j]); });
  power /= std::lerp(spectral_radius(power), 1.0, rate_given_up);
  MatrixXd sum = MatrixXd::Identity(size, size);
  for (int k = 0; k < metric_doublings; ++k) {
    sum += power.transpose() * sum * power;
    power = power * power;
  }
  // Stored by columns, the lower factor reads as the upper.
  const MatrixXd lower = sum.llt().matrixL();
  return {lower.data(), lower.data() + lower.size()};
}

bool is_due(std::int64_t sample, std::int64_t periods) {
  const std::int64_t stride = std::max<std::int64_t>(periods / tries_per_stretch, 1);
  return (periods - sample) % stride == 0 && sample > skipped_tries * stride;
}

}  // namespace

std::optional<Rest> plan_rest(const Problem& problem) {
  const Model& model = problem.model;
  const std::vector<std::size_t> live = live_rows(problem);
  std::vector<std::size_t> speeds(live.begin(), std::ranges::lower_bound(live, model.states.size()));
  const std::size_t states = speeds.size();
  for (std::size_t row = problem.first_input(); row < problem.first_disturbance(); ++row)
    speeds.push_back(row);
  if (!stands_still(model, live, speeds)) return std::nullopt;
  // States go first: of a state times an input, it is mostly the input that ends at zero.
  for (const std::size_t row : std::vector(speeds)) {
    std::vector<std::size_t> fewer = speeds;
    std::erase(fewer, row);
    if (stands_still(model, live, fewer)) speeds = std::move(fewer);
  }
  if (speeds.size() >= states) return std::nullopt;
  return Rest::of(problem, {std::move(speeds), lyapunov_metric, is_due, rest_slack, rest_tries});
}

}  // namespace nncs
