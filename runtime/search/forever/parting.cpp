#include "runtime/search/forever/parting.h"

#include <Eigen/Cholesky>

namespace nncs {
namespace {

/// Each weighs the terms by their lengths in the last metric, so that many short ones count as their sum
/// does.
constexpr int reweighings = 2;

}  // namespace

std::vector<double> parting_metric(const Lattice& lattice, const Space& space, const Set& set) {
  const auto size = std::ssize(lattice.axes);
  const int count = space.layout().variables + set.symbols;
  Eigen::MatrixXd terms = Eigen::MatrixXd::Zero(size, count + size);
  Eigen::VectorXd scales(size);
  for (Eigen::Index a = 0; a < size; ++a) {
    const ConstRow row = set[lattice.axes[a].row];
    scales[a] = 1 / lattice.axes[a].pitch;
    for (int c = 0; c < count; ++c) terms(a, c) = scales[a] * coordinate_of(space.layout(), row, c);
    terms(a, count + a) = 0.5 + scales[a] * (row.radius() + row.spread() - row.degree_norm(1));
  }
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(size, size);
  Eigen::MatrixXd metric = identity;
  for (int round = 0; round < reweighings; ++round) {
    const Eigen::RowVectorXd lengths =
        metric.lazyProduct(terms).cwiseProduct(terms).colwise().sum().cwiseAbs().cwiseSqrt();
    const Eigen::MatrixXd weighed = terms.array().rowwise() / (lengths.array() + tiny);
    metric = Eigen::MatrixXd(weighed.lazyProduct(terms.transpose())).llt().solve(identity);
  }
  metric = scales.asDiagonal() * metric * scales.asDiagonal();
  return {metric.data(), metric.data() + metric.size()};
}

}  // namespace nncs
