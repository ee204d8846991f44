#include "frontend/graph/extract.h"

namespace nncs {

Rewriter extractor(const GraphBuilder& builder, Graph& graph, std::vector<Origin>& origins) {
  return {builder, trait::all, [&](NodeId id, std::vector<NodeId> copies) {
            if (builder.constant_of(id)) return graph.add(builder.number_of(id));
            const Node& node = builder.node(id);
            return graph.add(node.op, std::move(copies), node.index,
                             node.origin == 0 ? 0 : add_origin(builder.site_of(id), origins));
          }};
}

std::uint32_t add_origin(const Range& site, std::vector<Origin>& origins) {
  origins.push_back({site.place(), abridge(site.text().substr(0, 1000), 100)});
  return static_cast<std::uint32_t>(origins.size() - 1);
}

}  // namespace nncs
