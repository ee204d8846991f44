#include "frontend/network/circuit/ball.h"

#include <mpfr.h>

#include <algorithm>
#include <limits>

namespace nncs {
namespace {

constexpr double unbounded = std::numeric_limits<double>::infinity();

/// `op(x)`, or 1/x for `Op::div`, rounded in `direction`.
double directed(Op op, double x, mpfr_rnd_t direction) {
  MPFR_DECL_INIT(value, 128);
  mpfr_set_d(value, x, MPFR_RNDN);
  switch (op) {
    case Op::div:
      mpfr_ui_div(value, 1, value, direction);
      break;
    case Op::exp:
      mpfr_exp(value, value, direction);
      break;
    case Op::log:
      mpfr_log(value, value, direction);
      break;
    case Op::sqrt:
      mpfr_sqrt(value, value, direction);
      break;
    case Op::atan:
      mpfr_atan(value, value, direction);
      break;
    case Op::erf:
      mpfr_erf(value, value, direction);
      break;
    case Op::tanh:
      mpfr_tanh(value, value, direction);
      break;
    default:
      mpfr_set_nan(value);
  }
  return mpfr_get_d(value, direction);
}

}  // namespace

Interval ends_of(Ball a) {
  if (a.radius == 0) return {a.mid, a.mid};
  return {std::nextafter(a.mid - a.radius, -unbounded), std::nextafter(a.mid + a.radius, unbounded)};
}

Ball ball_around(double lo, double hi) {
  if (lo == hi) return {lo, 0};
  const double mid = lo / 2 + hi / 2;
  return {mid, safe_radius(std::max(hi - mid, mid - lo))};
}

Ball reciprocal(Ball a) {
  const auto [lo, hi] = ends_of(a);
  if (lo <= 0 && hi >= 0) return {0, unbounded};
  return ball_around(directed(Op::div, hi, MPFR_RNDD), directed(Op::div, lo, MPFR_RNDU));
}

bool is_increasing(Op op) {
  return op == Op::exp || op == Op::log || op == Op::sqrt || op == Op::atan || op == Op::erf ||
         op == Op::tanh || op == Op::sigmoid || op == Op::relu;
}

Ball ball_function(Op op, Ball a) {
  if (!a.finite()) return a;
  // |relu(x) - relu(y)| <= |x - y|
  if (op == Op::relu) return a.mid <= -a.radius ? Ball{} : Ball{std::max(a.mid, 0.0), a.radius};
  // sigmoid(x) = (1 + tanh(x/2))/2
  const bool sigmoid = op == Op::sigmoid;
  const Op function = sigmoid ? Op::tanh : op;
  const auto [lo, hi] = ends_of(sigmoid ? a * Ball{0.5} : a);
  const Ball value = ball_around(directed(function, lo, MPFR_RNDD), directed(function, hi, MPFR_RNDU));
  return sigmoid ? (Ball{1} + value) * Ball{0.5} : value;
}

Number to_number(Ball a) { return a.radius == 0 ? number_of(a.mid) : Number{ends_of(a), a.mid, {}}; }

}  // namespace nncs
