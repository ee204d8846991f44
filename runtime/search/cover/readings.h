#pragma once

#include <map>
#include <vector>

#include "model/model.h"

namespace nncs {

/// What the rest of a model takes from one call of a network, and what it gives it.
struct CallUse {
  /// Empty, or those of the one sum of the outputs that is read. The largest is 1.
  std::vector<double> weights;
  /// Per input: it is made of disturbances that nothing else reads.
  std::vector<bool> is_own_noise;
};

/// For each call.
std::map<NodeId, CallUse> find_readings(const Model& model);

}  // namespace nncs
