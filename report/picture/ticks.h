#pragma once

#include <string>
#include <vector>

#include "model/number.h"

namespace nncs {

struct Tick {
  double value = 0;
  std::string label;
};

/// At most `most` + 1 round numbers in `range`, which is finite and more than a point. Their labels have a
/// common format with as many digits as tell them apart.
std::vector<Tick> round_ticks(Interval range, int most);

}  // namespace nncs
