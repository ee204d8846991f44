#pragma once

#include <unordered_map>
#include <vector>

#include "frontend/graph/builder.h"
#include "model/model.h"

namespace nncs {

/// Copies expressions out of a builder, leaving behind whatever they do not read. The copies are numbered in
/// the order they are reached, so the result does not depend on what else was built.
class Extractor {
 public:
  Extractor(const GraphBuilder& builder, Graph& graph, std::vector<Origin>& origins)
      : builder_(builder), graph_(graph), origins_(origins) {}

  /// The id of `root` in the graph. It is the last node there unless it had been copied before.
  NodeId copy(NodeId root);

 private:
  NodeId copy_node(NodeId id);

  const GraphBuilder& builder_;
  Graph& graph_;
  std::vector<Origin>& origins_;
  std::unordered_map<NodeId, NodeId> copies_;
};

}  // namespace nncs
