#include "frontend/constant/enclosure.h"

#include "frontend/source/words.h"

namespace nncs {
namespace {

using UnaryFunction = int (*)(mpfr_ptr, mpfr_srcptr, mpfr_rnd_t);
using BinaryFunction = int (*)(mpfr_ptr, mpfr_srcptr, mpfr_srcptr, mpfr_rnd_t);

Enclosure increasing(UnaryFunction f, const Enclosure& a) {
  Enclosure result;
  f(result.lo.get(), a.lo.get(), MPFR_RNDD);
  f(result.hi.get(), a.hi.get(), MPFR_RNDU);
  return result;
}

Enclosure decreasing(UnaryFunction f, const Enclosure& a) { return increasing(f, {a.hi, a.lo}); }

/// For a function that does not decrease with either operand.
Enclosure increasing(BinaryFunction f, const Enclosure& a, const Enclosure& b) {
  Enclosure result;
  f(result.lo.get(), a.lo.get(), b.lo.get(), MPFR_RNDD);
  f(result.hi.get(), a.hi.get(), b.hi.get(), MPFR_RNDU);
  return result;
}

/// A product or quotient is monotone in each operand, so its extremes lie at corners.
Enclosure over_corners(BinaryFunction f, const Enclosure& a, const Enclosure& b) {
  Enclosure result;
  mpfr_set_inf(result.lo.get(), 1);
  mpfr_set_inf(result.hi.get(), -1);
  BigFloat corner;
  for (const BigFloat* x : {&a.lo, &a.hi}) {
    for (const BigFloat* y : {&b.lo, &b.hi}) {
      f(corner.get(), x->get(), y->get(), MPFR_RNDD);
      mpfr_min(result.lo.get(), result.lo.get(), corner.get(), MPFR_RNDD);
      f(corner.get(), x->get(), y->get(), MPFR_RNDU);
      mpfr_max(result.hi.get(), result.hi.get(), corner.get(), MPFR_RNDU);
    }
  }
  return result;
}

Enclosure between(long lo, long hi) {
  Enclosure result;
  mpfr_set_si(result.lo.get(), lo, MPFR_RNDD);
  mpfr_set_si(result.hi.get(), hi, MPFR_RNDU);
  return result;
}

/// For sin and cos: |f(x) - f(lo)| <= hi - lo, and |f| <= 1.
Enclosure wave(UnaryFunction f, const Enclosure& a) {
  Enclosure slack;
  mpfr_sub(slack.hi.get(), a.hi.get(), a.lo.get(), MPFR_RNDU);
  mpfr_neg(slack.lo.get(), slack.hi.get(), MPFR_RNDD);
  const Enclosure wide = increasing(mpfr_add, increasing(f, {a.lo, a.lo}), slack);
  return increasing(mpfr_min, increasing(mpfr_max, wide, between(-1, -1)), between(1, 1));
}

Enclosure magnitude(const Enclosure& a) {
  return increasing(mpfr_max, increasing(mpfr_max, a, decreasing(mpfr_neg, a)), between(0, 0));
}

void require_domain(bool surely_inside, bool surely_outside, std::string_view fault) {
  if (surely_outside) throw ConstantError(std::string(fault));
  if (!surely_inside) throw ConstantError(concat("256 bits cannot tell whether this is ", fault));
}

Enclosure quotient(const Enclosure& a, const Enclosure& b, std::string_view fault) {
  require_domain(b.lo.sign() > 0 || b.hi.sign() < 0, b.lo.sign() == 0 && b.hi.sign() == 0, fault);
  return over_corners(mpfr_div, a, b);
}

void require_unit_interval(Op op, const Enclosure& a) {
  const Enclosure size = magnitude(a);
  require_domain(mpfr_cmp_si(size.hi.get(), 1) <= 0, mpfr_cmp_si(size.lo.get(), 1) > 0,
                 concat(name_of(op), " of a number outside [-1, 1]"));
}

}  // namespace

Enclosure enclose_rational(mpq_srcptr value) {
  Enclosure result;
  mpfr_set_q(result.lo.get(), value, MPFR_RNDD);
  mpfr_set_q(result.hi.get(), value, MPFR_RNDU);
  return result;
}

Enclosure enclose_decimal(const std::string& text) {
  Enclosure result;
  mpfr_strtofr(result.lo.get(), text.c_str(), nullptr, 10, MPFR_RNDD);
  mpfr_strtofr(result.hi.get(), text.c_str(), nullptr, 10, MPFR_RNDU);
  return result;
}

Enclosure enclose_pi() {
  Enclosure result;
  mpfr_const_pi(result.lo.get(), MPFR_RNDD);
  mpfr_const_pi(result.hi.get(), MPFR_RNDU);
  return result;
}

Enclosure enclose_unit_interval() { return between(0, 1); }

Enclosure enclose(Op op, const Enclosure& a, const Enclosure& b) {
  switch (op) {
    case Op::add:
      return increasing(mpfr_add, a, b);
    case Op::sub:
      return increasing(mpfr_sub, a, {b.hi, b.lo});
    case Op::mul:
      return over_corners(mpfr_mul, a, b);
    case Op::div:
      return quotient(a, b, "division by zero");
    case Op::neg:
      return decreasing(mpfr_neg, a);
    case Op::square:
      return increasing(mpfr_sqr, magnitude(a));
    case Op::sin:
      return wave(mpfr_sin, a);
    case Op::cos:
      return wave(mpfr_cos, a);
    case Op::tan:
      return quotient(wave(mpfr_sin, a), wave(mpfr_cos, a), "tan at one of its poles");
    case Op::asin:
      require_unit_interval(op, a);
      return increasing(mpfr_asin, a);
    case Op::acos:
      require_unit_interval(op, a);
      return decreasing(mpfr_acos, a);
    case Op::atan:
      return increasing(mpfr_atan, a);
    case Op::exp:
      return increasing(mpfr_exp, a);
    case Op::log:
      require_domain(a.lo.sign() > 0, a.hi.sign() <= 0, "the logarithm of a number that is not positive");
      return increasing(mpfr_log, a);
    case Op::sqrt:
      require_domain(a.lo.sign() >= 0, a.hi.sign() < 0, "the square root of a negative number");
      return increasing(mpfr_sqrt, a);
    case Op::tanh:
      return increasing(mpfr_tanh, a);
    case Op::sigmoid: {
      const Enclosure one = between(1, 1);
      return over_corners(mpfr_div, one,
                          increasing(mpfr_add, one, increasing(mpfr_exp, decreasing(mpfr_neg, a))));
    }
    case Op::erf:
      return increasing(mpfr_erf, a);
    case Op::relu:
      return increasing(mpfr_max, a, between(0, 0));
    case Op::abs:
      return magnitude(a);
    case Op::min:
      return increasing(mpfr_min, a, b);
    case Op::max:
      return increasing(mpfr_max, a, b);
    default:
      throw std::logic_error(concat("no enclosure of ", name_of(op)));
  }
}

}  // namespace nncs
