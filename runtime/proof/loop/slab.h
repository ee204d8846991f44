#pragma once

#include <span>
#include <vector>

#include "runtime/proof/loop/scenario.h"

namespace nncs {

/// The starts x for which x[entry] + weights . x lies in the range. That sum takes the entry's place as a
/// variable, so a box with slabs is enclosed as a parallelotope, which can be thin in any direction.
struct Slab {
  std::size_t entry = 0;
  std::vector<double> weights;  ///< Per state and parameter.
  Interval range;
};

/// Shrinks a box and its slabs, and keeps all starts that lie in each of them. False if there are none.
bool narrow(Box& box, std::span<Slab> slabs);

}  // namespace nncs
