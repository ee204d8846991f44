#include "report/decimal.h"

#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <limits>

namespace nncs {
namespace {

/// A double whose shortest decimal is at most `value`.
double printable_below(double value) {
  // These have an exact decimal of at most 15 digits, and no two such decimals share a double.
  const double scaled = std::abs(value) < 1e5 ? value * 1024 : value;
  if (std::abs(value) < 1e15 && scaled == std::trunc(scaled)) return value;
  // A decimal that reads back as a double lies strictly between that double's two neighbours.
  return std::nextafter(value, -std::numeric_limits<double>::infinity());
}

/// A double whose shortest decimal has at most `digits` digits and is at most `value`.
double rounded_below(double value, int digits) {
  // Near the subnormals a short decimal no longer survives the way through a double.
  constexpr double smallest = 1e-300;
  if (std::abs(value) < smallest) return value < 0 ? -smallest : 0;
  value = printable_below(value);
  if (!std::isfinite(value)) return value;

  std::array<char, 32> text{};
  std::to_chars(text.data(), text.data() + text.size(), std::abs(value), std::chars_format::scientific);
  std::int64_t kept = 0;
  int count = 0;
  bool cut = false;
  const char* letter = text.data();
  for (; *letter != 'e'; ++letter) {
    if (*letter == '.') continue;
    if (count == digits) {
      cut = true;  // The last digit of a shortest decimal is not 0.
    } else {
      kept = 10 * kept + (*letter - '0');
      ++count;
    }
  }
  if (value < 0) kept = -kept - (cut ? 1 : 0);
  const std::string rounded = std::to_string(kept) + "e" + std::to_string(std::stoi(letter + 1) - count + 1);
  double result = -std::numeric_limits<double>::infinity();  // Stays if the decimal overflows.
  std::from_chars(rounded.data(), rounded.data() + rounded.size(), result);
  return result;
}

}  // namespace

std::string shortest_decimal(double value) {
  std::array<char, 32> text{};
  char* const end = text.data() + text.size();
  // Left to choose, `to_chars` spells out every digit of a large whole number.
  if (std::abs(value) >= 1e15) {
    return {text.data(), std::to_chars(text.data(), end, value, std::chars_format::scientific).ptr};
  }
  return {text.data(), std::to_chars(text.data(), end, value == 0 ? 0.0 : value).ptr};
}

std::string decimal_below(double value) { return shortest_decimal(printable_below(value)); }
std::string decimal_above(double value) { return shortest_decimal(-printable_below(-value)); }

std::string decimal_below(double value, int digits) { return shortest_decimal(rounded_below(value, digits)); }
std::string decimal_above(double value, int digits) {
  return shortest_decimal(-rounded_below(-value, digits));
}

}  // namespace nncs
