#include "runtime/proof/taylor/principal_axes.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "runtime/proof/arithmetic/rounding.h"
#include "runtime/proof/kernel/interface.h"

namespace nncs {
namespace {

// These loops run over whole vectors, so that the compiler vectorises them.

void add_multiple(double* __restrict out, double factor, const double* __restrict row, std::size_t count) {
  for (std::size_t s = 0; s < count; s += lanes) {
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < lanes; ++lane) out[s + lane] += factor * row[s + lane];
  }
}

template <class Summand>
double sum_over(std::size_t count, Summand summand) {
  std::array<double, lanes> sums{};
  for (std::size_t s = 0; s < count; s += lanes) {
#pragma GCC unroll 8
    for (std::size_t lane = 0; lane < lanes; ++lane) sums[lane] += summand(s + lane);
  }
  return std::reduce(sums.begin(), sums.end());
}

double one_norm(const double* row, std::size_t count) {
  return inflate(sum_over(count, [&](std::size_t s) { return std::abs(row[s]); }),
                 static_cast<double>(count));
}

}  // namespace

void PrincipalAxes::reset(std::size_t rows, std::size_t count) {
  rows_ = rows;
  count_ = count;
  padded_ = (count + lanes - 1) / lanes * lanes;
  rests_.assign(rows * padded_, 0);
  coordinates_.resize(rests_.size());
  axes_.resize(rows * rows);
  for (auto* per_row : {&units_, &norms_, &extents_, &residues_}) per_row->resize(rows);
}

void PrincipalAxes::set_row(std::size_t i, const double* coefficients, double size) {
  // The exponent's bits alone, which make the power of two at or below it.
  const double limited = size > 0x1p-300 ? std::min(size, 0x1p300) : 0x1p-300;
  units_[i] =
      std::bit_cast<double>(std::bit_cast<std::uint64_t>(limited) & std::bit_cast<std::uint64_t>(infinity));
  const double scale = 1 / units_[i];
  std::transform(coefficients, coefficients + count_, rest(i), [&](double x) { return x * scale; });
  norms_[i] = one_norm(rest(i), padded_);
}

void PrincipalAxes::project(const double* axis, double* along) const {
  std::fill_n(along, padded_, 0.0);
  for (std::size_t i = 0; i < rows_; ++i) add_multiple(along, axis[i], &rests_[i * padded_], padded_);
}

// Each axis is one step of the power method from the row with the most left in it. Taking its multiples off
// the rows rounds each entry by `rows_` + 6 times u times its first value and all that was taken.
void PrincipalAxes::find(bool rotate, double negligible) {
  residues_ = norms_;
  for (rank_ = 0; rank_ < rows_; ++rank_) {
    const std::size_t j = rank_;
    double* axis = &axes_[j * rows_];
    double* along = &coordinates_[j * padded_];
    auto overlap_with = [&](const double* other, std::size_t i) {
      return sum_over(padded_, [&, row = rest(i)](std::size_t s) { return row[s] * other[s]; });
    };
    for (std::size_t i = 0; i < rows_ && rotate; ++i) axis[i] = overlap_with(rest(i), i);
    const double* most = std::max_element(axis, axis + rows_);
    if (rotate && j > 0 && *most < negligible * negligible) break;
    const double* longest = rest(most - axis);
    for (std::size_t i = 0; i < rows_; ++i) axis[i] = rotate ? overlap_with(longest, i) : (i == j ? 1 : 0);
    const double length = std::sqrt(std::inner_product(axis, axis + rows_, axis, 0.0));
    for (std::size_t i = 0; i < rows_; ++i) axis[i] = length > 1e-100 ? axis[i] / length : 0;
    project(axis, along);
    extents_[j] = inflate(one_norm(along, padded_), 2) + tiny;
    for (std::size_t i = 0; i < rows_; ++i) {
      add_multiple(rest(i), -axis[i], along, padded_);
      axis[i] *= extents_[j];
      residues_[i] += std::abs(axis[i]);
    }
    std::transform(along, along + padded_, along, [scale = 1 / extents_[j]](double x) { return x * scale; });
  }
  for (std::size_t i = 0; i < rows_; ++i) {
    const double left = roundoff(static_cast<double>(rows_) + 6) * residues_[i] + one_norm(rest(i), padded_);
    // Scaling by a power of two is exact but for underflow.
    residues_[i] = inflate((left + 0x1p-600) * units_[i] + 0x1p-600, 3);
  }
}

bool PrincipalAxes::shrinks_box(double factor) const {
  double surplus = 1;
  // Against rows of size 1, an axis far shorter than that is as good as none.
  for (std::size_t j = 0; j < rows_; ++j)
    surplus *= (j < rank_ ? (norms_[j] + 1e-4) / (extents_[j] + 1e-4) : 1) / factor;
  return surplus > 1;
}

double PrincipalAxes::combine(double* out, const double* weights, std::size_t stride) const {
  std::fill_n(out, padded_, 0.0);
  double size = tiny;
  for (std::size_t j = 0; j < rank_; ++j) {
    add_multiple(out, weights[j * stride], &coordinates_[j * padded_], padded_);
    size += std::abs(weights[j * stride]);
  }
  return roundoff(static_cast<double>(rows_) + 2) * size;
}

}  // namespace nncs
