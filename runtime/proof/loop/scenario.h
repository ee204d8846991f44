#pragma once

#include <cstddef>
#include <vector>

#include "model/number.h"

namespace nncs {

struct Variable;

using Box = std::vector<Interval>;

/// All that fixes one trajectory. Each double stands for the shortest decimal that reads back as it. A
/// variable that is not `uncertain` has its declared value, whatever double stands for it here, and a
/// finite choice is the one whose nearest double this is.
struct Scenario {
  std::vector<double> start;  ///< States, then parameters.
  /// In the plant, disturbances are constant on each of this many equal parts of a period: a power of two,
  /// and 1 for a discrete plant.
  int segments = 1;
  std::vector<double> disturbances;  ///< [period][segment][disturbance]
  /// What the controller reads, as [period][disturbance]. If empty, the values of each period's first part.
  // NOLINTNEXTLINE(readability-redundant-member-init): so that initialisers without it draw no warning.
  std::vector<double> readings{};

  /// What the controller reads of disturbance `w`, one of `count`, at the start of a period.
  [[nodiscard]] double reading(std::size_t period, std::size_t w, std::size_t count) const {
    return readings.empty() ? disturbances.at(period * segments * count + w)
                            : readings.at(period * count + w);
  }
  /// Whether that ever differs from the value of the period's first part.
  [[nodiscard]] bool is_read_apart(std::size_t w, std::size_t count) const {
    for (std::size_t period = 0; period * count < readings.size(); ++period) {
      if (readings[period * count + w] != disturbances.at(period * segments * count + w)) return true;
    }
    return false;
  }
  bool operator==(const Scenario&) const = default;
};

struct Counterexample {
  Scenario scenario;
  double time = 0;  ///< When the spec is broken; for `eventually`, the end of its window.
};

/// The doubles whose shortest decimals lie in a variable's declared interval. `lo > hi` if the interval is
/// too narrow to tell.
Interval admissible_values(const Variable& variable);

}  // namespace nncs
