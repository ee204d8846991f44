#pragma once

#include <span>
#include <vector>

#include "runtime/proof/arithmetic/interval.h"

namespace nncs {

/// Of two matrices that are stored by rows. The second has `inner` rows.
std::vector<Interval> matrix_product(std::span<const Interval> a, std::span<const Interval> b,
                                     std::size_t inner);

/// At least the 2-norm of any vector in the box.
UpperBound two_norm(std::span<const Interval> box);

/// A small set of matrices, entry by entry. Each operation encloses its result.
struct IntervalMatrix {
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<Interval> entries = std::vector<Interval>(rows * columns);

  static IntervalMatrix identity(std::size_t size);

  Interval& at(std::size_t i, std::size_t j) { return entries[i * columns + j]; }
  [[nodiscard]] std::span<const Interval> row(std::size_t i) const {
    return std::span(entries).subspan(i * columns, columns);
  }

  /// These two need a square matrix. The first reads it as upper triangular.
  [[nodiscard]] IntervalMatrix triangular_inverse() const;
  /// At least the most that any member stretches a vector by, in the 2-norm.
  [[nodiscard]] UpperBound stretch() const;
};

IntervalMatrix operator+(IntervalMatrix a, const IntervalMatrix& b);
IntervalMatrix operator*(const IntervalMatrix& a, const IntervalMatrix& b);
IntervalMatrix operator*(Interval factor, IntervalMatrix a);

}  // namespace nncs
