#pragma once

#include <cstddef>
#include <vector>

#include "runtime/proof/arithmetic/upper_bound.h"

namespace nncs {

/// Rewrites rows of symbols' coefficients in as many directions as there are rows, along their principal
/// axes: row i is the sum of `basis(j, i)` times direction j, plus a rest whose 1-norm is at most
/// `residue(i)`. Each direction is a row of 1-norm at most 1. That holds however well the axes are found.
class PrincipalAxes {
 public:
  void reset(std::size_t rows, std::size_t count);
  /// `size` is positive and brings the rows to a common scale.
  void set_row(std::size_t i, const double* coefficients, double size);
  /// Without `rotate`, the axes are the coordinates.
  /// It stops short of one axis per row once all that is left is below a `negligible` share of the rows.
  void find(bool rotate = true, double negligible = 0);
  [[nodiscard]] std::size_t rank() const { return rank_; }

  [[nodiscard]] double basis(std::size_t j, std::size_t i) const { return axes_[j * rows_ + i] * units_[i]; }
  [[nodiscard]] UpperBound residue(std::size_t i) const { return UpperBound::proved(residues_[i]); }
  /// [direction][symbol], with `padded()` entries each.
  [[nodiscard]] const double* directions() const { return coordinates_.data(); }
  [[nodiscard]] std::size_t padded() const { return padded_; }
  /// Whether the box along the axes is smaller than that along the coordinates by this factor per row.
  [[nodiscard]] bool shrinks_box(double factor) const;

  /// Writes the sum of the directions times weights that lie `stride` apart, padded with zeros to whole
  /// vectors. Returns a bound on its rounding.
  double combine(double* out, const double* weights, std::size_t stride) const;

 private:
  void project(const double* axis, double* along) const;
  double* rest(std::size_t i) { return &rests_[i * padded_]; }

  std::size_t rows_ = 0;
  std::size_t rank_ = 0;
  std::size_t count_ = 0;
  std::size_t padded_ = 0;
  std::vector<double> units_;  ///< Powers of two; all else is in these units.
  std::vector<double> norms_;
  std::vector<double> rests_;        ///< [row][symbol]
  std::vector<double> axes_;         ///< [direction][row]
  std::vector<double> coordinates_;  ///< [direction][symbol]
  std::vector<double> extents_;
  std::vector<double> residues_;
};

}  // namespace nncs
