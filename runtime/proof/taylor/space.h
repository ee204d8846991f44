#pragma once

#include <initializer_list>
#include <span>
#include <vector>

#include "runtime/proof/arithmetic/interval.h"
#include "runtime/proof/fit/unary_function.h"
#include "runtime/proof/kernel/buffer.h"
#include "runtime/proof/taylor/row.h"
#include "runtime/proof/tuning.h"

namespace nncs {

inline Term scaled(ConstRow row, double weight) { return {row.data(), nullptr, weight, 0}; }
inline Term scaled(ConstRow row, Interval weight) {
  return {row.data(), nullptr, mid(weight), radius(weight)};
}
inline Term product(ConstRow a, ConstRow b) { return {a.data(), b.data(), 1, 0}; }

/// Taylor-model arithmetic on rows that share their variables and symbols, through the generated kernels.
/// Each operation encloses its result for every value of the variables and symbols. One thread uses it.
class Space {
 public:
  /// `capacity` is the most symbols that a row can hold.
  Space(const KernelTable& kernels, const Layout& layout, int capacity, const Tuning& tuning);

  [[nodiscard]] const KernelTable& kernels() const { return kernels_; }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const Tuning& tuning() const { return tuning_; }
  [[nodiscard]] int capacity() const { return capacity_; }
  [[nodiscard]] std::size_t stride() const { return stride_; }
  [[nodiscard]] int chunks() const { return chunks_; }
  [[nodiscard]] int term_count() const { return chunks_ * chunk; }
  [[nodiscard]] int symbols() const { return symbols_; }

  /// From now on operations cover `used` symbols and room for `spare` more. Operands must be zero there.
  void use_symbols(int used, int spare = 0);
  /// Takes symbols from the room, or gives them back, so that `count` are in use.
  void count_symbols(int count) { symbols_ = count; }
  /// Takes a symbol from the room, or returns -1 if none is left.
  int new_symbol() { return symbols_ < room_ ? symbols_++ : -1; }

  void sum(Row out, std::span<const Term> terms);
  void sum(Row out, std::initializer_list<Term> terms) { sum(out, std::span(terms.begin(), terms.size())); }
  /// Tighter than the sum of one product where symbols make up much of both. `out` is neither operand.
  void multiply(Row out, ConstRow a, ConstRow b);
  void set_constant(Row out, Interval value) const;
  /// Makes a row range over an interval by one variable or, past those, one symbol.
  void span(Row out, std::size_t coordinate, Interval values) const;
  void copy(Row out, ConstRow row) const;
  /// Adds any value of the interval.
  static void shift(Row row, Interval value);
  /// After coefficients were written directly.
  void measure(Row row) const { kernels_.measure_row(row.data(), chunks_); }
  /// Turns the radius into a new symbol, if there is room and, unless `eager`, it is large enough to matter.
  void promote(Row row, bool eager = false);
  /// Composes `f` with `row`, whose values lie in `range`. Returns the range of the result, or nothing if it
  /// is undefined.
  std::optional<Interval> apply(Row out, UnaryFunction& f, ConstRow row, Interval range);

  [[nodiscard]] Interval range(ConstRow row) const;
  /// Dearer, and exact for a polynomial that is monotone in each variable.
  Interval tight_range(ConstRow row);

  /// Room for `KernelTable::sum` with this many terms.
  double* scratch(std::size_t terms);
  /// The estimated cost of a sum, in the units of `work`.
  [[nodiscard]] double cost(double sums, double linear_terms, double products) const;

  /// Of `Findings::blame`.
  [[nodiscard]] std::size_t blame_size() const;
  /// Adds the second moments of some slopes, which lie `step` apart, if the blame has room for them.
  void blame_pairs(std::span<double> blame, const double* slopes, std::size_t step, double share) const;

  /// Roughly nanoseconds, but the same on every run and machine.
  double work = 0;

 private:
  double tight_bound(ConstRow row, double direction);

  const KernelTable& kernels_;
  const Layout& layout_;
  const Tuning& tuning_;
  int capacity_;
  std::size_t stride_;
  int sum_scratch_;
  int symbols_ = 0;
  int room_ = 0;
  int chunks_ = 1;
  Buffer scratch_;
  Buffer block_;
  std::vector<double> slopes_;
  std::vector<double> signs_;
};

}  // namespace nncs
