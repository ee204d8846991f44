#include "runtime/proof/arithmetic/elementary.h"

#include <mpfr.h>

#include <numbers>
#include <stdexcept>

#include "runtime/proof/arithmetic/near.h"

namespace nncs {
namespace {

using MpfrFunction = int (*)(mpfr_ptr, mpfr_srcptr, mpfr_rnd_t);

/// MPFR caches constants per thread and leaves it to each thread to free them.
struct MpfrCacheOwner {
  ~MpfrCacheOwner() { mpfr_free_cache2(MPFR_FREE_LOCAL_CACHE); }
};

double by_mpfr(MpfrFunction f, double x, mpfr_rnd_t direction) {
  thread_local const MpfrCacheOwner owner;
  MPFR_DECL_INIT(value, 53);
  mpfr_set_d(value, x, MPFR_RNDN);
  f(value, value, direction);
  return mpfr_get_d(value, direction);
}

Interval increasing_by_mpfr(MpfrFunction f, Interval x) {
  return {by_mpfr(f, x.lo, MPFR_RNDD), by_mpfr(f, x.hi, MPFR_RNDU)};
}

template <class F>
Interval increasing(F at, Interval x) {
  const Interval low = at(x.lo);
  return x.lo == x.hi ? low : Interval{low.lo, at(x.hi).hi};
}

Interval exp_at(double x) {
  if (x == 0) return point(1);
  if (std::abs(x) > exponential_limit) return increasing_by_mpfr(mpfr_exp, point(x));
  const double y = exp_near(x);
  return intersect(around(y, 2 * exponential_error * y), x > 0 ? Interval{1, infinity} : Interval{0, 1});
}

Interval sigmoid_at(double x) {
  return x == 0 ? point(0.5) : intersect(around(sigmoid_near(x), exponential_error), {0, 1});
}

/// tanh x = 2 sigmoid(2x) - 1, and lies between 0 and x.
Interval tanh_at(double x) {
  const Interval s = sigmoid_at(2 * x);
  return intersect(s + s - point(1), hull(point(0), point(x)));
}

Interval sine_at(double x, int quarters) {
  const double value = sine_near(x, quarters);
  // Rounding the ends takes u more of the 8 u.
  const double error = x == 0 ? 0 : 0x1p-50;
  return {std::max(value - error, -1.0), std::min(value + error, 1.0)};
}

Interval sine(Interval x, int quarters) {
  if (magnitude(x) > angle_limit || width(x) > 7) return {-1, 1};
  Interval y = sine_at(x.lo, quarters);
  if (x.lo == x.hi) return y;
  y = hull(y, sine_at(x.hi, quarters));
  // The extremes are at odd numbers of quarter turns; the margin covers the rounding of that number.
  const double first = std::ceil(x.lo * (2 * std::numbers::inv_pi) - 0x1p-30);
  const double last = x.hi * (2 * std::numbers::inv_pi) + 0x1p-30;
  for (auto turn = static_cast<std::int64_t>(first); static_cast<double>(turn) <= last; ++turn) {
    if (((turn + quarters) & 3) == 1) y.hi = 1;
    if (((turn + quarters) & 3) == 3) y.lo = -1;
  }
  return y;
}

std::optional<Interval> tangent(Interval x) {
  if (contains(sine(x, 1), 0)) return std::nullopt;
  return increasing([](double at) { return sine_at(at, 0) / sine_at(at, 1); }, x);
}

}  // namespace

std::optional<Interval> enclose(Op op, Interval a, Interval b) {
  switch (op) {
    case Op::add:
      return a + b;
    case Op::sub:
      return a - b;
    case Op::mul:
      return a * b;
    case Op::div:
      return contains(b, 0) ? std::nullopt : std::optional(a / b);
    case Op::neg:
      return -a;
    case Op::square:
      return square(a);
    case Op::sin:
      return sine(a, 0);
    case Op::cos:
      return sine(a, 1);
    case Op::tan:
      return tangent(a);
    case Op::asin:
      return magnitude(a) > 1 ? std::nullopt : std::optional(increasing_by_mpfr(mpfr_asin, a));
    case Op::acos:
      if (magnitude(a) > 1) return std::nullopt;
      return increasing_by_mpfr(mpfr_acos, {a.hi, a.lo});  // It decreases, so the ends are swapped.
    case Op::atan:
      return increasing_by_mpfr(mpfr_atan, a);
    case Op::exp:
      return increasing(exp_at, a);
    case Op::log:
      return a.lo > 0 ? std::optional(increasing_by_mpfr(mpfr_log, a)) : std::nullopt;
    case Op::sqrt:
      return a.lo >= 0 ? std::optional(Interval{sqrt_down(a.lo), sqrt_up(a.hi)}) : std::nullopt;
    case Op::tanh:
      return increasing(tanh_at, a);
    case Op::sigmoid:
      return increasing(sigmoid_at, a);
    case Op::erf:
      return increasing_by_mpfr(mpfr_erf, a);
    case Op::relu:
      return Interval{std::max(a.lo, 0.0), std::max(a.hi, 0.0)};
    case Op::abs:
      return Interval{std::max({a.lo, -a.hi, 0.0}), magnitude(a)};
    case Op::min:
      return Interval{std::min(a.lo, b.lo), std::min(a.hi, b.hi)};
    case Op::max:
      return Interval{std::max(a.lo, b.lo), std::max(a.hi, b.hi)};
    default:
      throw std::logic_error("not a function of reals");
  }
}

}  // namespace nncs
