#pragma once

#include <algorithm>
#include <cmath>

#include "model/number.h"
#include "runtime/proof/arithmetic/upper_bound.h"

// Each operation encloses its result over the reals.

namespace nncs {

inline constexpr Interval entire{-infinity, infinity};

inline Interval point(double x) { return {x, x}; }
inline Interval operator-(Interval a) { return {-a.hi, -a.lo}; }
inline Interval operator+(Interval a, Interval b) {
  const Pair ends = add_up(Pair{-a.lo, a.hi}, Pair{-b.lo, b.hi});
  return {-ends[0], ends[1]};
}
inline Interval operator-(Interval a, Interval b) { return a + -b; }
Interval operator*(Interval a, Interval b);
/// `entire` if `b` holds zero.
Interval operator/(Interval a, Interval b);
Interval square(Interval a);

inline bool is_finite(Interval a) { return a.lo > -infinity && a.hi < infinity; }
inline bool contains(Interval a, double x) { return a.lo <= x && x <= a.hi; }
inline UpperBound magnitude(Interval a) { return UpperBound::proved(std::max(-a.lo, a.hi)); }
inline Interval hull(Interval a, Interval b) { return {std::min(a.lo, b.lo), std::max(a.hi, b.hi)}; }

/// The common part of two enclosures of one set. If they are apart the set is empty, and any interval will
/// do.
inline Interval intersect(Interval a, Interval b) {
  const double lo = std::max(a.lo, b.lo);
  const double hi = std::min(a.hi, b.hi);
  return {std::min(lo, hi), std::max(lo, hi)};
}

/// Not rounded outward: for heuristics only.
inline double width(Interval a) { return a.hi - a.lo; }

/// `a` lies within `radius(a)` of `mid(a)`.
inline double mid(Interval a) {
  if (a.lo == a.hi) return a.lo;
  return is_finite(a) ? 0.5 * a.lo + 0.5 * a.hi : 0;
}
inline UpperBound radius(Interval a) {
  const double centre = mid(a);
  const Pair sides = add_up(Pair{a.hi, centre}, Pair{-centre, -a.lo});
  return UpperBound::proved(std::max(sides[0], sides[1]));
}

/// `entire` unless both are finite numbers.
inline Interval around(double centre, double distance) {
  if (!(std::abs(centre) + distance < infinity)) return entire;
  return point(centre) + Interval{-distance, distance};
}

}  // namespace nncs
