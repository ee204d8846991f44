#include "frontend/graph/rewrite.h"

namespace nncs {

// A sum of many terms is a chain too long for recursion. Each entry is a node and its next operand.
NodeId Rewriter::operator()(NodeId root) {
  std::vector<std::pair<NodeId, std::size_t>> pending;
  if (!images_.contains(root)) pending.emplace_back(root, 0);
  while (!pending.empty()) {
    const NodeId id = pending.back().first;
    const std::size_t next = pending.back().second++;
    const bool opens = affected_ == trait::all || (builder_.traits(id) & affected_) != 0;
    const std::vector<NodeId>& args = builder_.node(id).args;
    if (opens && next < args.size()) {
      if (!images_.contains(args[next])) pending.emplace_back(args[next], 0);
      continue;
    }
    std::vector<NodeId> images = opens ? args : std::vector<NodeId>();
    for (NodeId& arg : images) arg = images_.at(arg);
    images_.emplace(id, rule_(id, std::move(images)));
    pending.pop_back();
  }
  return images_.at(root);
}

}  // namespace nncs
