#pragma once

#include <functional>
#include <unordered_map>
#include <utility>
#include <vector>

#include "frontend/graph/builder.h"

namespace nncs {

/// Maps expressions to others, operands first and each node once.
class Rewriter {
 public:
  /// Gives a node's image, from those of its operands.
  using Rule = std::function<NodeId(NodeId, std::vector<NodeId>)>;

  /// Nodes that have none of the `affected` traits are not looked into: the rule gets no images for them.
  Rewriter(const GraphBuilder& builder, Traits affected, Rule rule)
      : builder_(builder), affected_(affected), rule_(std::move(rule)) {}

  NodeId operator()(NodeId root);

 private:
  const GraphBuilder& builder_;
  Traits affected_;
  Rule rule_;
  std::unordered_map<NodeId, NodeId> images_;
};

}  // namespace nncs
