#include "frontend/graph/extract.h"

#include <utility>

namespace nncs {

NodeId Extractor::copy_node(NodeId id) {
  if (builder_.constant_of(id)) return graph_.add(builder_.number_of(id));
  Node node = builder_.node(id);
  for (NodeId& arg : node.args) arg = copies_.at(arg);
  if (node.origin != 0) {
    const Range& site = builder_.site_of(id);
    node.origin = static_cast<std::uint32_t>(origins_.size());
    origins_.push_back({site.place(), abridge(site.text().substr(0, 1000), 100)});
  }
  return graph_.add(node.op, std::move(node.args), node.index, node.origin);
}

NodeId Extractor::copy(NodeId root) {
  // A sum of many terms is a chain too long for recursion. Each entry is a node and its next operand.
  std::vector<std::pair<NodeId, std::size_t>> pending;
  if (!copies_.contains(root)) pending.emplace_back(root, 0);
  while (!pending.empty()) {
    const NodeId id = pending.back().first;
    const std::size_t next = pending.back().second++;
    const std::vector<NodeId>& args = builder_.node(id).args;
    if (next == args.size()) {
      copies_.emplace(id, copy_node(id));
      pending.pop_back();
    } else if (!copies_.contains(args[next])) {
      pending.emplace_back(args[next], 0);
    }
  }
  return copies_.at(root);
}

}  // namespace nncs
