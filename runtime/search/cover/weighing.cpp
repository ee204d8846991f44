#include "runtime/search/cover/weighing.h"

#include <Eigen/Core>
#include <algorithm>
#include <numeric>

namespace nncs {
namespace {

/// Of Gilbert's method. A corner that the set clears by a hundredth of its size takes about this many.
constexpr int most_steps = 60;
/// A point this near the corner, in sizes of the set, shows that no weights will be found.
constexpr double least_clearance = 0.005;

}  // namespace

// Walks a point of the set towards the corner in which all terms are at most zero. The way that is left
// points along the weights.
std::vector<double> separating_weights(Space& space, std::span<const Term> terms) {
  const std::size_t count = terms.size();
  std::vector<double> scales(count);
  std::vector<double> centre(count);
  for (std::size_t k = 0; k < count; ++k) {
    const ConstRow row(terms[k].a);
    scales[k] = terms[k].weight / (row.spread() + row.symbol_norm() + row.radius() + tiny);
    centre[k] = scales[k] * row.centre() - std::abs(scales[k]) * row.radius();
  }
  const auto size = static_cast<Eigen::Index>(count);
  Eigen::MatrixXd generators(space.term_count(), size);
  for (Eigen::Index k = 0; k < size; ++k)
    generators.col(k) = scales[k] * Eigen::VectorXd::Map(ConstRow(terms[k].a).terms(), generators.rows());
  Eigen::VectorXd signs(generators.rows());
  std::vector<double> point = centre;
  std::vector<double> weights(count);
  std::vector<double> corner;
  const auto along = [&](const double* x) {
    return std::inner_product(weights.begin(), weights.end(), x, 0.0);
  };
  for (int step = 0; step < most_steps; ++step) {
    std::ranges::transform(point, weights.begin(), [](double x) { return std::max(x, 0.0); });
    if (!(along(point.data()) > least_clearance * least_clearance)) break;
    corner = centre;
    signs.setZero();
    for (Eigen::Index k = 0; k < size; ++k) signs += weights[k] * generators.col(k);
    for (double& sign : signs) sign = std::copysign(1.0, sign);
    for (Eigen::Index k = 0; k < size; ++k) corner[k] -= signs.dot(generators.col(k));
    space.work += 50 + 0.4 * static_cast<double>(generators.size());
    if (along(corner.data()) > 0) {
      for (std::size_t k = 0; k < count; ++k) weights[k] *= std::abs(scales[k]);
      return weights;
    }
    double length = tiny;
    for (std::size_t k = 0; k < count; ++k) {
      if (point[k] > 0 || corner[k] > 0) length += (corner[k] - point[k]) * (corner[k] - point[k]);
    }
    const double share = std::min((along(point.data()) - along(corner.data())) / length, 1.0);
    for (std::size_t k = 0; k < count; ++k) point[k] += share * (corner[k] - point[k]);
  }
  return {};
}

int variable_to_halve(Space& space, std::span<const Term> terms) {
  const Layout& layout = space.layout();
  std::vector<double> scores(layout.variables);
  bool has_hope = false;
  for (const Term& term : terms) {
    const ConstRow row(term.a);
    has_hope = has_hope || term.weight * row.centre() > row.radius() + row.symbol_norm();
    for (int m = layout.degree_start[2]; m < layout.size(); ++m) {
      const double size = std::abs(row.coefficient(layout.monomials[m])) / (row.spread() + tiny);
      for (int factor = m; factor != 0; factor = layout.monomials[factor].parent)
        scores[layout.monomials[factor].variable] += size;
    }
  }
  space.work += 3.0 * static_cast<double>(layout.size() * terms.size());
  const auto best = std::ranges::max_element(scores);
  return has_hope && best != scores.end() && *best > 0 ? static_cast<int>(best - scores.begin()) : -1;
}

}  // namespace nncs
