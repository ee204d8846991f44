#include "runtime/proof/arithmetic/bounds.h"

#include <numeric>

#include "runtime/proof/arithmetic/elementary.h"

namespace nncs {
namespace {

__extension__ using Wide = __int128;

/// Gives up on terms of 2^62 or more, so that products of two terms and their sums fit a `Wide`.
Ratio reduced(Wide num, Wide den) {
  constexpr Wide limit = Wide{1} << 62;
  if (den >= limit || num >= limit || num <= -limit) return {};
  const auto n = static_cast<std::int64_t>(num);
  const auto d = static_cast<std::int64_t>(den);
  const std::int64_t divisor = d == 1 ? 1 : std::gcd(n, d);
  return {n / divisor, d / divisor};
}

Ratio minus(Ratio a) { return {-a.num, a.den}; }
Ratio plus(Ratio a, Ratio b) {
  return a && b ? reduced(Wide{a.num} * b.den + Wide{b.num} * a.den, Wide{a.den} * b.den) : Ratio{};
}
Ratio times(Ratio a, Ratio b) { return a && b ? reduced(Wide{a.num} * b.num, Wide{a.den} * b.den) : Ratio{}; }
bool below(Ratio a, Ratio b) { return a && b && Wide{a.num} * b.den < Wide{b.num} * a.den; }
bool not_above(Ratio a, Ratio b) { return a && b && !below(b, a); }

/// The lesser of two lower bounds needs both; of two upper bounds, either will do.
Ratio lesser_of_both(Ratio a, Ratio b) { return not_above(a, b) ? a : (below(b, a) ? b : Ratio{}); }
Ratio lesser_of_any(Ratio a, Ratio b) { return !a || below(b, a) ? b : a; }

Bounds negated(const Bounds& a) { return {-a.range, minus(a.most), minus(a.least), a.whole}; }

/// A rational lower bound on `a`: its own, or else `other`'s if its range lies above that. `other`'s range is
/// no guide, since the two may contradict each other on a branch that is empty.
Ratio least_beside(const Bounds& a, const Bounds& other) {
  if (a.least || !other.least) return a.least;
  const double near = static_cast<double>(other.least.num) / static_cast<double>(other.least.den);
  return a.range.lo >= near + roundoff(4) * std::abs(near) ? other.least : Ratio{};
}

Bounds minimum(const Bounds& a, const Bounds& b) {
  return {{std::min(a.range.lo, b.range.lo), std::min(a.range.hi, b.range.hi)},
          lesser_of_both(least_beside(a, b), least_beside(b, a)),
          lesser_of_any(a.most, b.most),
          a.whole && b.whole};
}

void scale_ratios(Bounds& result, const Bounds& a, Ratio factor) {
  result.least = times(factor.num >= 0 ? a.least : a.most, factor);
  result.most = times(factor.num >= 0 ? a.most : a.least, factor);
}

/// Tightens the range of a value that is known exactly, so that rounding does not pile up in a counter.
void settle(Bounds& a) {
  constexpr std::int64_t exact_limit = std::int64_t{1} << 53;
  if (!a.is_rational() || a.range.lo == a.range.hi) return;
  if (std::abs(a.least.num) > exact_limit || a.least.den > exact_limit) return;
  a.range = point(static_cast<double>(a.least.num)) / point(static_cast<double>(a.least.den));
  a.whole = a.least.den == 1;
}

Truth at_most_truth(const Bounds& a, const Bounds& b, Interval difference) {
  if (difference.hi <= 0 || not_above(a.most, b.least)) return Truth::yes;
  return difference.lo > 0 || below(b.most, a.least) ? Truth::no : Truth::maybe;
}

}  // namespace

Bounds bounds_of(const Number& number) {
  return {number.bounds, number.exact, number.exact, number.exact.den == 1};
}

Bounds hull(const Bounds& a, const Bounds& b) {
  return {hull(a.range, b.range), minimum(a, b).least, minus(minimum(negated(a), negated(b)).least),
          a.whole && b.whole};
}

Bounds at_most(Bounds a, const Bounds& limit) {
  a.range = intersect(a.range, {-infinity, limit.range.hi});
  a.most = lesser_of_any(a.most, limit.most);
  return a;
}

Bounds at_least(const Bounds& a, const Bounds& limit) { return negated(at_most(negated(a), negated(limit))); }

std::optional<Bounds> enclose(Op op, const Bounds& a, const Bounds& b) {
  constexpr Bounds zero{{0, 0}, {0, 1}, {0, 1}, true};
  switch (op) {
    case Op::neg:
      return negated(a);
    case Op::sub:
      return enclose(Op::add, a, negated(b));
    case Op::min:
      return minimum(a, b);
    case Op::max:
      return negated(minimum(negated(a), negated(b)));
    case Op::relu:
      return enclose(Op::max, a, zero);
    case Op::abs:
      return at_least(negated(minimum(negated(a), a)), zero);
    default:
      break;
  }
  // Sums and products are most of all calls, and are always defined.
  Bounds result{op == Op::add ? a.range + b.range : (op == Op::mul ? a.range * b.range : Interval{})};
  if (op != Op::add && op != Op::mul) {
    const std::optional<Interval> range = enclose(op, a.range, b.range);
    if (!range) return std::nullopt;
    result.range = *range;
  }
  if (op == Op::add) {
    result = {result.range, plus(a.least, b.least), plus(a.most, b.most), a.whole && b.whole};
  } else if (op == Op::mul) {
    if (b.is_rational()) {
      scale_ratios(result, a, b.least);
    } else if (a.is_rational()) {
      scale_ratios(result, b, a.least);
    }
    result.whole = a.whole && b.whole;
  } else if (op == Op::square && a.is_rational()) {
    scale_ratios(result, a, a.least);
  } else if (op == Op::div && b.is_rational() && b.least.num != 0) {
    scale_ratios(result, a, {b.least.num > 0 ? b.least.den : -b.least.den, std::abs(b.least.num)});
  }
  result.whole = result.whole || (result.is_rational() && result.least.den == 1);
  settle(result);
  return result;
}

Bounds rounded_down(const Bounds& a) {
  const auto below = [](Ratio ratio) -> Bounds {
    const std::int64_t whole = ratio ? ratio.num / ratio.den - (ratio.num % ratio.den < 0 ? 1 : 0) : 0;
    return ratio && std::abs(whole) < std::int64_t{1} << 53 ? Bounds{point(static_cast<double>(whole))}
                                                            : Bounds{entire};
  };
  const Bounds whole{{std::floor(a.range.lo), std::floor(a.range.hi)}, {}, {}, true};
  const Interval range = at_most(at_least(whole, below(a.least)), below(a.most)).range;
  return is_finite(range) ? Bounds{range, number_of(range.lo).exact, number_of(range.hi).exact, true} : whole;
}

Truth compare(Op op, const Bounds& a, const Bounds& b, Interval difference) {
  const Truth a_at_most_b = at_most_truth(a, b, difference);
  if (op == Op::less_equal) return a_at_most_b;
  const Truth b_at_most_a = at_most_truth(b, a, -difference);
  if (op == Op::less) {
    return b_at_most_a == Truth::maybe ? Truth::maybe : (b_at_most_a == Truth::yes ? Truth::no : Truth::yes);
  }
  if (a_at_most_b == Truth::no || b_at_most_a == Truth::no) return Truth::no;
  return a_at_most_b == Truth::yes && b_at_most_a == Truth::yes ? Truth::yes : Truth::maybe;
}

}  // namespace nncs
