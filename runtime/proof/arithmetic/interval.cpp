#include "runtime/proof/arithmetic/interval.h"

#include <boost/numeric/interval/arith.hpp>
#include <boost/numeric/interval/arith2.hpp>
#include <boost/numeric/interval/checking.hpp>
#include <boost/numeric/interval/interval.hpp>
#include <boost/numeric/interval/policies.hpp>
#include <boost/numeric/interval/utility.hpp>

namespace nncs {
namespace {

/// Boost's own policies switch the rounding mode, which is slow and which compilers move code across.
struct ResidualRounding {
  using unprotected_rounding = ResidualRounding;
  static double mul_down(double a, double b) { return nncs::mul_down(a, b); }
  static double mul_up(double a, double b) { return nncs::mul_up(a, b); }
  static double div_down(double a, double b) { return nncs::div_down(a, b); }
  static double div_up(double a, double b) { return nncs::div_up(a, b); }
};

using BoostInterval = boost::numeric::interval<
    double, boost::numeric::interval_lib::policies<ResidualRounding,
                                                   boost::numeric::interval_lib::checking_base<double>>>;

BoostInterval to_boost(Interval a) { return {a.lo, a.hi, true}; }
Interval from_boost(const BoostInterval& a) {
  return a.lower() <= a.upper() ? Interval{a.lower(), a.upper()} : entire;
}

}  // namespace

[[gnu::flatten]] Interval operator*(Interval a, Interval b) { return from_boost(to_boost(a) * to_boost(b)); }
[[gnu::flatten]] Interval operator/(Interval a, Interval b) {
  return contains(b, 0) ? entire : from_boost(to_boost(a) / to_boost(b));
}
Interval square(Interval a) { return from_boost(boost::numeric::square(to_boost(a))); }

}  // namespace nncs
