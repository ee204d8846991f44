#pragma once

#include <boost/align/aligned_alloc.hpp>
#include <boost/align/aligned_delete.hpp>
#include <concepts>
#include <cstddef>
#include <memory>
#include <new>

#include "runtime/proof/arithmetic/upper_bound.h"
#include "runtime/proof/kernel/layout.h"

namespace nncs {

/// A view of one Taylor model, centre + p(xi) + g . eps + [-radius, radius], with all xi and eps in [-1, 1];
/// or of none. Whoever writes coefficients has `Space::measure` bring the norms up to date.
template <class Real>
class BasicRow {
 public:
  BasicRow() = default;
  /// `data` is laid out as the kernels expect.
  explicit BasicRow(Real* data) : data_(data) {}
  template <std::same_as<double> Writable>
  BasicRow(BasicRow<Writable> row) : data_(row.data()) {}

  explicit operator bool() const { return data_ != nullptr; }
  bool operator==(const BasicRow&) const = default;
  /// For the kernels.
  [[nodiscard]] Real* data() const { return data_; }

  [[nodiscard]] Real& centre() const { return data_[row_centre]; }
  [[nodiscard]] Real& linear(std::size_t variable) const { return data_[row_header + variable]; }
  [[nodiscard]] Real& coefficient(const Monomial& monomial) const { return data_[monomial.place]; }
  [[nodiscard]] Real* symbols(const Layout& layout) const { return data_ + layout.symbols(); }
  /// All of p and g in one run, `Space::term_count` long, with zeros for padding.
  [[nodiscard]] Real* terms() const { return data_ + row_header; }

  [[nodiscard]] UpperBound radius() const { return bound(row_radius); }
  /// The 1-norms of one degree of p, of all of p, and of g.
  [[nodiscard]] UpperBound degree_norm(int degree) const { return bound(row_degree_norms + degree - 1); }
  [[nodiscard]] UpperBound spread() const { return bound(row_spread); }
  [[nodiscard]] UpperBound symbol_norm() const { return bound(row_symbol_norm); }
  /// The centre's size, the radius and all norms together. It is not finite if any of them has overflowed.
  [[nodiscard]] UpperBound magnitude() const { return bound(row_magnitude); }

  void set_radius(UpperBound radius) const { data_[row_radius] = radius; }
  void widen(UpperBound error) const { set_radius(sum_up(radius(), error)); }
  void set_symbol_norm(UpperBound norm) const { data_[row_symbol_norm] = norm; }
  void set_magnitude(UpperBound magnitude) const { data_[row_magnitude] = magnitude; }

 private:
  [[nodiscard]] UpperBound bound(int field) const { return UpperBound::proved(data_[field]); }

  Real* data_ = nullptr;
};

using Row = BasicRow<double>;
using ConstRow = BasicRow<const double>;

/// A row's coordinates are the variables, and then the symbols.
template <class Real>
Real& coordinate_of(const Layout& layout, BasicRow<Real> row, std::size_t coordinate) {
  const auto variables = static_cast<std::size_t>(layout.variables);
  return coordinate < variables ? row.linear(coordinate) : row.symbols(layout)[coordinate - variables];
}

/// Working room for rows. It is not cleared, so rows and symbols that are never used cost no memory.
class Rows {
 public:
  Rows(std::size_t count, std::size_t stride)
      : data_(
            static_cast<double*>(boost::alignment::aligned_alloc(64, (count * stride + 1) * sizeof(double)))),
        stride_(stride) {
    if (!data_) throw std::bad_alloc();
  }

  Row operator[](std::size_t row) const { return Row(data_.get() + row * stride_); }

 private:
  std::unique_ptr<double, boost::alignment::aligned_delete> data_;
  std::size_t stride_;
};

}  // namespace nncs
