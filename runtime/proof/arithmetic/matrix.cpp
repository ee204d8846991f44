#include "runtime/proof/arithmetic/matrix.h"

#include "runtime/proof/arithmetic/product_sum.h"

namespace nncs {
namespace {

/// The bound on a stretch then exceeds it by the 256th root of the size at most.
constexpr int stretch_squarings = 6;

}  // namespace

std::vector<Interval> matrix_product(std::span<const Interval> a, std::span<const Interval> b,
                                     std::size_t inner) {
  const std::size_t columns = b.size() / inner;
  std::vector<Interval> out(a.size() / inner * columns);
  for (std::size_t e = 0; e < out.size(); ++e) {
    ProductSum sum;
    for (std::size_t k = 0; k < inner; ++k) sum.add(a[e / columns * inner + k], b[k * columns + e % columns]);
    out[e] = sum.result();
  }
  return out;
}

UpperBound two_norm(std::span<const Interval> box) {
  double sum = 0;
  for (const Interval side : box) sum = add_up(sum, mul_up(magnitude(side), magnitude(side)));
  return UpperBound::proved(sqrt_up(sum));
}

IntervalMatrix IntervalMatrix::identity(std::size_t size) {
  IntervalMatrix unit{size, size};
  for (std::size_t i = 0; i < size; ++i) unit.at(i, i) = point(1);
  return unit;
}

IntervalMatrix IntervalMatrix::triangular_inverse() const {
  IntervalMatrix inverse = identity(rows);
  for (std::size_t i = rows; i-- > 0;) {
    for (std::size_t j = i; j < rows; ++j) {
      for (std::size_t k = i + 1; k <= j; ++k)
        inverse.at(i, j) = inverse.at(i, j) - row(i)[k] * inverse.at(k, j);
      inverse.at(i, j) = inverse.at(i, j) / row(i)[i];
    }
  }
  return inverse;
}

// |C + R| <= |C| + |R|. The Frobenius norm bounds |R|, and |(C'C)^k|, which is |C|^2k.
UpperBound IntervalMatrix::stretch() const {
  IntervalMatrix centre{rows, rows};
  IntervalMatrix transposed = centre;
  std::vector<Interval> rests(entries.size());
  for (std::size_t e = 0; e < entries.size(); ++e) {
    centre.entries[e] = transposed.at(e % rows, e / rows) = point(mid(entries[e]));
    rests[e] = entries[e] - centre.entries[e];
  }
  IntervalMatrix power = transposed * centre;
  for (int k = 0; k < stretch_squarings; ++k) power = power * power;
  double root = two_norm(power.entries);
  for (int k = 0; k <= stretch_squarings; ++k) root = sqrt_up(root);
  return sum_up(UpperBound::proved(root), two_norm(rests));
}

IntervalMatrix operator+(IntervalMatrix a, const IntervalMatrix& b) {
  for (std::size_t e = 0; e < a.entries.size(); ++e) a.entries[e] = a.entries[e] + b.entries[e];
  return a;
}

IntervalMatrix operator*(const IntervalMatrix& a, const IntervalMatrix& b) {
  return {a.rows, b.columns, matrix_product(a.entries, b.entries, b.rows)};
}

IntervalMatrix operator*(Interval factor, IntervalMatrix a) {
  for (Interval& entry : a.entries) entry = factor * entry;
  return a;
}

}  // namespace nncs
