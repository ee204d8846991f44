#include "runtime/proof/taylor/space.h"

#include <algorithm>
#include <stdexcept>

#include "runtime/proof/lanes/block.h"

namespace nncs {

namespace {

/// Exact for the finite coefficients of a row, and with no branch to mispredict.
double positive_part(double x) {
  return std::bit_cast<double>(std::bit_cast<std::int64_t>(x) & ~(std::bit_cast<std::int64_t>(x) >> 63));
}

/// A program that embeds the library may have changed the rounding mode, or been linked with -ffast-math,
/// which flushes subnormals to zero. Either would void the bounds.
void require_default_arithmetic() {
  const volatile double one = 1;
  const volatile double least = std::numeric_limits<double>::denorm_min();
  const bool to_nearest = one + 0x1p-60 == one - 0x1p-60;
  if (!to_nearest || std::bit_cast<std::int64_t>(least + least) != 2) {
    throw std::runtime_error(
        "proofs need floating point that rounds to nearest and keeps subnormal numbers; "
        "is this program linked with -ffast-math, or has it called fesetround?");
  }
}

}  // namespace

Space::Space(const KernelTable& kernels, const Layout& layout, int capacity, const Tuning& tuning)
    : kernels_(kernels),
      layout_(layout),
      tuning_(tuning),
      capacity_(capacity),
      // One odd vector keeps rows from falling into the same cache sets.
      stride_(row_header + layout.chunks(capacity) * chunk + lanes),
      sum_scratch_(layout.sum_scratch()),
      block_(static_cast<std::size_t>(layout.size()) * lanes),
      slopes_(layout.variables),
      signs_(layout.size()) {
  require_default_arithmetic();
}

void Space::use_symbols(int used, int spare) {
  if (used > capacity_) throw std::logic_error("more symbols than a row can hold");
  symbols_ = used;
  room_ = std::min(used + spare, capacity_);
  chunks_ = layout_.chunks(room_);
}

std::size_t Space::blame_size() const {
  const auto count = static_cast<std::size_t>(layout_.variables);
  return tuning_.blames_pairs ? count + count * count : count;
}

void Space::blame_pairs(std::span<double> blame, const double* slopes, std::size_t step, double share) const {
  if (!tuning_.blames_pairs) return;
  const auto count = static_cast<std::size_t>(layout_.variables);
  double norm = tiny;
  for (std::size_t v = 0; v < count; ++v) norm += std::abs(slopes[v * step]);
  for (std::size_t i = 0; i < count * count; ++i)
    blame[count + i] += share * slopes[i / count * step] * (slopes[i % count * step] / norm);
}

double* Space::scratch(std::size_t terms) {
  return reserve(scratch_, std::max<std::size_t>(sum_scratch_ + terms * Layout::term_scratch,
                                                 layout_.compose_scratch()));
}

double Space::cost(double sums, double linear_terms, double products) const {
  const double pairs = products > 0 ? 0.3 * sum_scratch_ : 0;
  return sums * (25 + 2 * chunks_ + pairs) + (linear_terms + 2 * products) * (3 + chunks_) +
         0.05 * products * sum_scratch_;
}

void Space::sum(Row out, std::span<const Term> terms) {
  kernels_.sum(out.data(), terms.data(), std::ssize(terms), chunks_, scratch(terms.size()));
  work += cost(1, static_cast<double>(terms.size()), !terms.empty() && terms[0].b != nullptr ? 1 : 0);
}

// The kernel allows A B for the product of the parts u and v that it keeps nothing of, with norms A and B.
// But u v = A B ((u/A + v/B)^2 - (u/A - v/B)^2) / 4, and that sum and difference are seldom both as large
// as 2.
void Space::multiply(Row out, ConstRow a, ConstRow b) {
  sum(out, {product(a, b)});
  const bool affine = layout_.order == 1;
  const double first = a.symbol_norm() + (affine ? a.spread() : UpperBound());
  const double second = b.symbol_norm() + (affine ? b.spread() : UpperBound());
  const double allowed = first * second;
  if (!(allowed > tuning_.least_product_share * out.radius() && allowed > tiny && out.magnitude() < infinity))
    return;
  double together = 0;
  double apart = 0;
  for (int i = affine ? 0 : layout_.symbols() - row_header; i < term_count(); ++i) {
    const double u = a.terms()[i] * second;
    const double v = b.terms()[i] * first;
    together += std::abs(u + v);
    apart += std::abs(u - v);
  }
  work += 20.0 * chunks_;
  const double slack = roundoff(4.0 * term_count() + 64) * allowed;
  const Interval values{-(apart / allowed * apart / 4 + slack), together / allowed * together / 4 + slack};
  out.set_radius(UpperBound::proved(std::max(add_up(out.radius(), slack - allowed), 0.0)));
  shift(out, values);
}

void Space::set_constant(Row out, Interval value) const {
  std::fill_n(out.data(), row_header + chunks_ * chunk, 0.0);
  out.centre() = mid(value);
  out.set_radius(radius(value));
  out.set_magnitude(sum_up(exact_size(out.centre()), out.radius()));
}

void Space::span(Row out, std::size_t coordinate, Interval values) const {
  set_constant(out, values);
  coordinate_of(layout_, out, coordinate) = out.radius();
  out.set_radius({});
  measure(out);
}

void Space::copy(Row out, ConstRow row) const {
  if (out.data() != row.data()) std::copy_n(row.data(), row_header + chunks_ * chunk, out.data());
}

void Space::shift(Row row, Interval value) {
  const Interval centre = around(row.centre(), 0) + value;
  row.centre() = mid(centre);
  row.widen(radius(centre));
  row.set_magnitude(rounded_up(std::abs(row.centre()) + row.radius() + row.spread() + row.symbol_norm(), 3));
}

void Space::promote(Row row, bool eager) {
  const double negligible =
      (eager ? tuning_.promote_beside_polynomial : tuning_.promote_beside_symbols) * row.symbol_norm() +
      tuning_.promote_beside_polynomial * row.spread();
  if (!(row.radius() > negligible + tiny)) return;
  const int symbol = new_symbol();
  if (symbol < 0) return;
  row.symbols(layout_)[symbol] = row.radius();
  row.set_symbol_norm(sum_up(row.symbol_norm(), row.radius()));
  row.set_radius({});
}

std::optional<Interval> Space::apply(Row out, UnaryFunction& f, ConstRow row, Interval range) {
  Argument<double> x{row.centre(), row.radius(), row.symbol_norm(), {}};
  for (int d = 1; d <= layout_.order; ++d) x.degree_norms[d - 1] = row.degree_norm(d);
  // A model that has overflowed says nothing, but its range may.
  const bool usable = row.magnitude() < largest_magnitude;
  if (!usable) x = {mid(range), radius(range), 0, {}};
  const std::optional<Fit> fit = f.fit(x, range, layout_.order);
  work += 60.0 * f.take_evaluations() + 2.0 * sum_scratch_;
  if (!fit) return std::nullopt;
  const auto degree = static_cast<int>(fit->chooser.degree());
  if (!usable || degree == 0) {
    set_constant(out, fit->range);
    return fit->range;
  }
  // The polynomial goes through the first lane of a block.
  alignas(64) std::array<Lanes, max_order + 1> coefficients{};
  alignas(64) const Lanes scale{fit->chooser.scale()};
  for (int j = 0; j <= degree; ++j) coefficients.at(j)[0] = fit->chooser.coefficients()[j];
  for (std::size_t m = 1; m < layout_.monomials.size(); ++m)
    block_[m * lanes] = row.coefficient(layout_.monomials[m]);
  kernels_.compose(block_.data(), layout_.size(), coefficients[0].data(), scale.data(), degree, scratch(0));
  const double slope = coefficients[1][0] * scale[0];
  for (int i = 0; i < term_count(); ++i) out.terms()[i] = slope * row.terms()[i];
  for (std::size_t m = 0; m < layout_.monomials.size(); ++m)
    out.coefficient(layout_.monomials[m]) = block_[m * lanes];
  out.set_radius(UpperBound::proved(fit->chooser.remainder()));
  measure(out);
  return fit->range;
}

Interval Space::range(ConstRow row) const {
  if (!(row.magnitude() < infinity)) return entire;
  // A square with a positive coefficient adds nothing below the centre, and one with a negative one nothing
  // above.
  Pair parts{};
  for (int m : layout_.even) {
    const double coefficient = row.coefficient(layout_.monomials[m]);
    const Pair sides{coefficient, -coefficient};
    parts += sides > 0 ? sides : Pair{};
  }
  const double positive = parts[0];
  const double negative = parts[1];
  const double reach =
      inflate(row.spread() + row.symbol_norm() + row.radius(), 4 + static_cast<double>(layout_.even.size()));
  return point(row.centre()) + Interval{positive - reach, reach - negative};
}

/// The largest value of direction * p. A variable whose linear coefficient outweighs the rest of its
/// derivative is best at one end; `signs_` holds each monomial's value there, or 0 if it is still open.
double Space::tight_bound(ConstRow row, double direction) {
  double total = 0;
  signs_[0] = 1;
  for (int m = 1; m < layout_.size(); ++m) {
    const Monomial& monomial = layout_.monomials[m];
    if (monomial.degree == 1) {
      const double linear = direction * row.coefficient(monomial);
      signs_[m] = std::abs(linear) >= slopes_[monomial.variable] ? std::copysign(1.0, linear) : 0;
    } else {
      signs_[m] = signs_[monomial.parent] * signs_[1 + monomial.variable];
    }
    const double coefficient = direction * row.coefficient(monomial);
    if (signs_[m] != 0) {
      total += signs_[m] * coefficient;
    } else {
      total += monomial.even ? positive_part(coefficient) : std::abs(coefficient);
    }
  }
  const double rest = add_up(row.symbol_norm(), row.radius());
  return add_up(direction * row.centre(),
                add_up(add_up(total, roundoff(layout_.size()) * row.spread()), rest));
}

Interval Space::tight_range(ConstRow row) {
  const Interval loose = range(row);
  if (layout_.order == 1 || !is_finite(loose)) return loose;
  // From the top down, `signs_` gathers the sizes of each monomial and of all that descend from it. They
  // count once for the variable that it adds, so each size counts as often as the variable's exponent.
  std::ranges::fill(slopes_, 0.0);
  std::ranges::fill(signs_, 0.0);
  for (int m = layout_.size() - 1; m > 0; --m) {
    const Monomial& monomial = layout_.monomials[m];
    const double size = signs_[m] + (monomial.degree > 1 ? std::abs(row.coefficient(monomial)) : 0);
    slopes_[monomial.variable] += size;
    signs_[monomial.parent] += size;
  }
  for (double& slope : slopes_) slope = inflate(slope, layout_.size() * layout_.order);
  work += 5.0 * layout_.size();
  return intersect(loose, {-tight_bound(row, -1), tight_bound(row, 1)});
}

}  // namespace nncs
