#pragma once

#include <string>

namespace nncs {

/// The shortest decimal that reads back as `value`.
std::string shortest_decimal(double value);

/// A decimal that, as a real number, is at most `value` and less than two ulps from it.
std::string decimal_below(double value);
std::string decimal_above(double value);

/// A decimal of at most `digits` significant digits, 1 to 15, that as a real number is at most `value`.
std::string decimal_below(double value, int digits);
std::string decimal_above(double value, int digits);

}  // namespace nncs
