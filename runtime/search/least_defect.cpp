#include "runtime/search/least_defect.h"

#include <Eigen/QR>
#include <map>

namespace nncs {
namespace {

/// Enough for a step of one radian to within 1e-12.
constexpr Eigen::Index leap_terms = 15;
/// Each length of step costs the cube of the coordinates times the terms: 30 ms with this many.
constexpr std::size_t most_leaping_coordinates = 34;
/// In radians over the horizon. A series takes as many steps.
constexpr double least_stiffness = 1e4;

using Eigen::Index;
using Eigen::MatrixXd;

/// Takes the first weights to the coefficients c that least miss c[0] = l and (k + 1) c[k + 1] = h A' c[k].
/// A fast mode that has died out then stays out, whereas a series would blow its rounding up.
MatrixXd least_squares_step(const AffinePlant& plant, double h) {
  const Index size = std::ssize(plant.equations);
  MatrixXd system = MatrixXd::Zero((leap_terms + 1) * size, leap_terms * size);
  for (Index k = 0; k < leap_terms; ++k) {
    for (Index i = 0; i < size; ++i) {
      system(k * size + i, k * size + i) = static_cast<double>(std::max<Index>(k, 1));
      for (const auto& [j, entry] : plant.equations[i].a)
        system((k + 1) * size + j, k * size + i) -= h * entry;
    }
  }
  return system.householderQr().solve(MatrixXd::Identity(system.rows(), size));
}

}  // namespace

Leaper least_defect_leaper(const AffinePlant& plant) {
  const auto is_fast = [](const AffinePlant::Equation& equation) { return equation.size > least_stiffness; };
  if (plant.equations.size() > most_leaping_coordinates || std::ranges::none_of(plant.equations, is_fast))
    return {};
  return [&plant, steps = std::map<double, MatrixXd>()](double h, std::span<const double> weights) mutable {
    MatrixXd& step = steps[h];
    if (step.size() == 0) step = least_squares_step(plant, h);
    const Eigen::VectorXd curve = step.lazyProduct(Eigen::VectorXd::Map(weights.data(), std::ssize(weights)));
    return std::vector(curve.begin(), curve.end());
  };
}

}  // namespace nncs
