#pragma once

#include <vector>

#include "model/model.h"

namespace nncs {

/// The arms of the controller's and the plant's guards, and the answers of each `argmax`. What an arm does
/// shows in no gradient until it is taken, and chance does not find a narrow one.
struct Arms {
  explicit Arms(const Model& model);

  Graph graph;                     ///< The model's, with the conditions added.
  std::vector<NodeId> conditions;  ///< Per arm: all the guards on the way to it.
  std::size_t in_controller = 0;   ///< The first so many are the controller's.
};

}  // namespace nncs
