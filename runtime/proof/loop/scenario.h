#pragma once

#include <vector>

#include "model/number.h"

namespace nncs {

using Box = std::vector<Interval>;

/// All that fixes one trajectory. A variable that is not `uncertain` has its declared value, whatever
/// double stands for it here.
struct Scenario {
  std::vector<double> start;  ///< States, then parameters.
  /// Disturbances are constant on each of this many equal parts of a period: a power of two, and 1 for a
  /// discrete plant. The controller reads the value of a period's first part.
  int segments = 1;
  std::vector<double> disturbances;  ///< [period][segment][disturbance]
};

struct Counterexample {
  Scenario scenario;
  double time = 0;  ///< When the spec is broken; for `eventually`, the end of its window.
};

}  // namespace nncs
