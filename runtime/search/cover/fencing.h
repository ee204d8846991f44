#pragma once

#include <Eigen/Core>

#include "runtime/proof/network/mosaic.h"

namespace nncs {

/// Finds the directions that part a mosaic's tiles from its set, or cut the most off them.
class Fencer {
 public:
  explicit Fencer(Mosaic& mosaic);

  void fence(std::size_t tile);
  /// Of the set.
  double reach_along(std::span<const double> direction);

 private:
  /// Writes `along_`.
  void project(const double* direction);

  Mosaic& mosaic_;
  Eigen::MatrixXd terms_;  ///< One column per coordinate.
  Eigen::MatrixXd moments_;
  Eigen::VectorXd lengths_;  ///< Of the terms, where the set is round.
  Eigen::ArrayXd weights_;
  Eigen::VectorXd along_;
  bool is_box_ = false;
};

}  // namespace nncs
