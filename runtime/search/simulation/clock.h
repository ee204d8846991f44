#pragma once

#include <cstdint>

#include "model/model.h"

// Rational arithmetic on the time of a sample. Rounding once, at the end, makes `t - 0.1 >= 0.2` come out
// as it does over the reals.

namespace nncs {

/// The result of an arithmetic `op`; no value if an operand has none, on overflow, or for any other `op`.
/// An `op` of one operand ignores `b`.
Ratio exact_arithmetic(Op op, Ratio a, Ratio b);

double nearest_double(Ratio ratio);

/// No value if the period is not a known fraction.
Ratio exact_sample_time(const Number& period, std::int64_t step);

double sample_time(const Number& period, std::int64_t step);

/// The part of its period that has passed at `instant`.
inline double fraction_of(const Instant& instant) { return (instant.fraction.lo + instant.fraction.hi) / 2; }

}  // namespace nncs
