#include "frontend/network/onnx/element_arithmetic.h"

#include <algorithm>
#include <bit>
#include <vector>

#include "model/error.h"

namespace nncs::onnx {
namespace {

/// How far a function that ONNX gives no accuracy for is taken to err, in units of the last place.
constexpr double function_error = 16;

/// Modulo 2^64.
std::uint64_t bits_of(Scalar x) {
  const long double value = std::fmod(whole_value(x), 0x1p64L);
  return static_cast<std::uint64_t>(value < 0 ? value + 0x1p64L : value);
}

double unit_roundoff(const ElementType& type) { return std::ldexp(1, -type.digits()); }

/// Rounding is monotone and leaves the numbers of the type in place, so it loses none of them from the ball.
Interval members(const ElementType& type, Scalar x) {
  if (!x.is_constant()) return {-type.normal_range().hi, type.normal_range().hi};
  const auto [lo, hi] = ends_of(x.constant);
  return lo == hi ? Interval{lo, hi} : Interval{type.rounded(lo), type.rounded(hi)};
}

Scalar between(double lo, double hi) {
  const Ball ball = ball_around(lo, hi);
  return lo == hi || ball.finite() ? Scalar{ball} : any_float;
}

Scalar widened(const ElementType& type, Ball value, double error) {
  const Ball wide{value.mid, safe_radius(value.radius + error)};
  if (!wide.finite()) return any_float;
  const auto [lo, hi] = members(type, {wide});
  return between(lo, hi);
}

/// A double has over twice the digits of the narrower types, so rounding this result again is as good as
/// rounding once.
double in_doubles(Op op, double x, double y) {
  switch (op) {
    case Op::add:
      return x + y;
    case Op::sub:
      return x - y;
    case Op::mul:
      return x * y;
    case Op::div:
      return x / y;
    case Op::min:
      return std::min(x, y);
    case Op::max:
      return std::max(x, y);
    default:
      return std::sqrt(x);
  }
}

/// The value of the lowest bit that is set in a finite `x` other than zero.
double lowest_bit(double x) {
  int exponent = 0;
  const auto digits = static_cast<std::uint64_t>(std::ldexp(std::frexp(std::abs(x), &exponent), 53));
  return std::ldexp(1, exponent - 53 + std::countr_zero(digits));
}

bool is_bounded(Scalar x) { return x.is_constant() && x.constant.finite(); }

/// Each term may itself be rounded once.
Scalar sum_in_any_order(const ElementType& type, std::span<const Scalar> terms) {
  const auto [least, greatest] = type.normal_range();
  const double u = unit_roundoff(type);
  Ball sum;
  double size = 0;
  double grain = greatest;
  for (const Scalar& term : terms) {
    if (!is_bounded(term)) return any_float;
    sum = sum + term.constant;
    size += std::abs(term.constant.mid) + term.constant.radius;
    if (term.constant.mid != 0) grain = std::min(grain, lowest_bit(term.constant.mid));
  }
  if (!(size <= greatest / 2)) return any_float;
  // Every partial sum is a multiple of the grain, and at most `size`.
  if (sum.radius == 0 && grain >= 2 * u * least && size * u < grain) return {sum};
  // n roundings err by at most 2 n u size while n u <= 1/4, and by less than `least` each if they underflow.
  const auto n = static_cast<double>(terms.size());
  return n * u <= 0.25 ? widened(type, sum, n * (2 * u * size + least)) : any_float;
}

Scalar product_in_any_order(const ElementType& type, std::span<const Scalar> factors) {
  const double u = unit_roundoff(type);
  Ball product{1};
  Interval partial{1, 1};
  double odd_part = 1;
  for (const Scalar& factor : factors) {
    if (!is_bounded(factor)) return any_float;
    product = product * factor.constant;
    if (factor.constant.is(0)) continue;
    const double size = std::abs(factor.constant.mid);
    partial.lo *= std::clamp(size - factor.constant.radius, 0.0, 1.0);
    partial.hi *= std::max(size + factor.constant.radius, 1.0);
    if (size > 0) odd_part *= size / lowest_bit(size);
  }
  const auto [least, greatest] = type.normal_range();
  const auto n = static_cast<double>(factors.size());
  if (partial.lo < 2 * least || partial.hi > greatest / 2 || n * u > 0.25) return any_float;
  // No partial product leaves the normal range, so it is exact if its odd part fits, and else off by 2 n u.
  if (product.is(0) || (product.radius == 0 && odd_part * u < 1)) return {product};
  return widened(type, product, 2 * n * u * (std::abs(product.mid) + product.radius));
}

Scalar convert_to_float(const ElementType& from, const ElementType& to, Scalar x) {
  if (!x.is_constant()) return x;
  const Interval range = from.integer() ? Interval{} : members(from, x);
  const long double lo = from.integer() ? whole_value(x) : range.lo;
  const long double hi = from.integer() ? lo : range.hi;
  // A cast to bfloat16 may round or truncate.
  const bool nearest = to.encoding != Encoding::bfloat16;
  return between(std::min(to.rounded(lo), to.rounded(lo, nearest)),
                 std::max(to.rounded(hi), to.rounded(hi, nearest)));
}

}  // namespace

void refuse_as_open(const std::string& what) {
  throw InputError(what +
                   " depends on how constants are rounded, which ONNX leaves open; fold the constants when "
                   "you export the model");
}

Scalar combine_wholes(Op op, const ElementType& type, Scalar a, Scalar b) {
  if (op == Op::min || op == Op::max) return (whole_value(a) < whole_value(b)) == (op == Op::min) ? a : b;
  if (op == Op::mul) return type.decode(bits_of(a) * bits_of(b));
  return type.decode(op == Op::add ? bits_of(a) + bits_of(b) : bits_of(a) - bits_of(b));
}

Scalar divide_wholes(const ElementType& type, Scalar a, Scalar b) {
  const long double dividend = whole_value(a);
  const long double divisor = whole_value(b);
  if (divisor == 0 || (divisor == -1 && !type.holds(-dividend)))
    throw InputError("an integer division has no exact value");
  return whole_scalar((dividend - std::fmod(dividend, divisor)) / divisor);
}

Scalar mean_of_wholes(const ElementType& type, std::span<const Scalar> values) {
  long double sum = 0;
  for (const Scalar& value : values) {
    sum += whole_value(value);
    if (!type.holds(sum))
      throw InputError("the sum within a mean of integers overflows, which ONNX leaves open");
  }
  return divide_wholes(type, whole_scalar(sum), whole_scalar(values.size()));
}

bool is_exact_whole(const ElementType& type, Scalar x) {
  const double value = x.constant.mid;
  return x.is_constant() && x.constant.is(std::floor(value)) && type.holds(value);
}

Scalar combine_floats(Op op, const ElementType& type, Scalar a, Scalar b) {
  const Interval left = members(type, a);
  const Interval right = members(type, b);
  if (op == Op::div && right.lo <= 0 && right.hi >= 0) return any_float;
  // Each operation is monotone in each operand, and so is rounding.
  Interval result{any_float.constant.radius, -any_float.constant.radius};
  for (const double x : {left.lo, left.hi}) {
    for (const double y : {right.lo, right.hi}) {
      const double corner = type.rounded(in_doubles(op, x, y));
      if (std::isnan(corner)) return any_float;
      result = {std::min(result.lo, corner), std::max(result.hi, corner)};
    }
  }
  return between(result.lo, result.hi);
}

Scalar fold_floats(Op op, const ElementType& type, std::span<const Scalar> values) {
  if (values.size() <= 2)
    return values.size() == 1 ? values[0] : combine_floats(op, type, values[0], values[1]);
  return op == Op::add ? sum_in_any_order(type, values) : product_in_any_order(type, values);
}

Scalar dot_floats(const ElementType& type, std::span<const Scalar> a, std::span<const Scalar> b) {
  if (a.size() == 1) return combine_floats(Op::mul, type, a[0], b[0]);
  std::vector<Scalar> products(a.size());
  for (std::size_t k = 0; k < a.size(); ++k) {
    products[k] = is_bounded(a[k]) && is_bounded(b[k]) ? Scalar{a[k].constant * b[k].constant}
                                                       : combine_floats(Op::mul, type, a[k], b[k]);
  }
  return sum_in_any_order(type, products);
}

Scalar share_of_sum(const ElementType& type, Scalar sum, std::size_t count) {
  const Scalar divisor = exactly(static_cast<double>(count));
  const Interval quotient = members(type, combine_floats(Op::div, type, sum, divisor));
  const Interval product =
      members(type, combine_floats(Op::mul, type, sum, combine_floats(Op::div, type, exactly(1), divisor)));
  return between(std::min(quotient.lo, product.lo), std::max(quotient.hi, product.hi));
}

Scalar approximately(const ElementType& type, Scalar real) {
  const Ball value = real.constant;
  if (value.is(type.rounded(value.mid))) return real;
  const double size = std::max(std::abs(value.mid) + value.radius, 1.0);
  return widened(type, value, function_error * 2 * unit_roundoff(type) * size);
}

Scalar convert(const ElementType& from, const ElementType& to, Scalar x) {
  if (!to.integer()) return convert_to_float(from, to, x);
  if (!x.is_constant())
    throw InputError("a cast to an integer type is not continuous, and is supported on constants only");
  if (to.encoding == Encoding::boolean) return exactly(are_equal(from, x, {}) ? 0 : 1);
  if (from.integer()) return to.decode(bits_of(x));
  const auto [lo, hi] = members(from, x);
  if (std::trunc(lo) != std::trunc(hi)) refuse_as_open("the integer");
  if (!to.holds(std::trunc(lo))) throw InputError("a constant is beyond the range of the target type");
  // A whole double is exact at any size.
  return exactly(std::trunc(lo));
}

bool are_equal(const ElementType& type, Scalar a, Scalar b) {
  if (!a.is_constant() || !b.is_constant()) throw InputError("this is supported on constants only");
  if (type.integer()) return whole_value(a) == whole_value(b);
  const Interval left = members(type, a);
  const Interval right = members(type, b);
  if (left.hi < right.lo || right.hi < left.lo) return false;
  if (left.lo != left.hi || right.lo != right.hi) refuse_as_open("the comparison");
  return true;
}

Scalar as_bound(const ElementType& type, double side, Scalar bound, Scalar x) {
  const double end = (type.encoding == Encoding::float64 ? type : float32_type).normal_range().hi;
  const bool none = !x.is_constant() && bound.is_constant() && bound.constant.is(side * end);
  return none ? exactly(side * std::numeric_limits<double>::infinity()) : bound;
}

}  // namespace nncs::onnx
