#include "report/picture/ticks.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace nncs {

std::vector<Tick> round_ticks(Interval range, int most) {
  const double least_step = (range.hi - range.lo) / most;
  int power = static_cast<int>(std::floor(std::log10(least_step)));
  const double leading = least_step / std::pow(10, power);
  if (leading > 5) ++power;
  const double step = std::pow(10, power) * (leading > 5 || leading <= 1 ? 1 : (leading <= 2 ? 2 : 5));
  const int largest =
      static_cast<int>(std::floor(std::log10(std::max(std::abs(range.lo), std::abs(range.hi)))));
  const bool scientific = largest >= 6 || largest < -4;

  std::vector<Tick> ticks;
  const double first = std::ceil(range.lo / step - 1e-9);
  for (int i = 0; i <= most && (first + i) * step <= range.hi + 1e-9 * step; ++i) {
    const double value = (first + i) * step;
    std::string label = value < 0 ? "\u2212" : "";
    if (value == 0) {
      label += '0';
    } else if (scientific) {
      label += fmt::format("{:.{}f}e{}{}", std::abs(value) / std::pow(10, largest),
                           std::max(0, largest - power), largest < 0 ? "\u2212" : "", std::abs(largest));
    } else {
      label += fmt::format("{:.{}f}", std::abs(value), std::max(0, -power));
    }
    ticks.push_back({value, label});
  }
  return ticks;
}

}  // namespace nncs
