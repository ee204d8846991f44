#pragma once

#include <onnx.pb.h>

#include <map>
#include <set>
#include <string>
#include <vector>

#include "frontend/network/circuit/circuit.h"

namespace nncs::onnx {

inline bool is_default_domain(const std::string& domain) { return domain.empty() || domain == "ai.onnx"; }

/// "node 'a' of type 'Add'"; one without a name goes by its number.
std::string node_place(const proto::GraphProto& graph, int node);

/// Which of a graph's values come from which, with the model's own functions written out.
class Structure {
 public:
  /// The nodes of the functions that are needed join the model's graph.
  explicit Structure(proto::ModelProto& model);

  /// These values and all that they are computed from. Writing out a function is paid for by `circuit`.
  std::set<std::string_view> needs(const std::vector<std::string>& outputs, Circuit& circuit);

  [[nodiscard]] const proto::GraphProto& graph() const { return graph_; }
  [[nodiscard]] std::int64_t opset_of(int node) const { return origins_[node].opset; }
  /// Whether the node is the graph's own, and from no function.
  [[nodiscard]] bool is_own(int node) const { return origins_[node].depth == 0; }
  /// Null for an input, a stored tensor, or a name that is not defined.
  [[nodiscard]] const proto::NodeProto* producer_of(const std::string& name) const;

 private:
  struct Origin {
    std::int64_t opset = 0;
    std::size_t depth = 0;
  };
  using FunctionKey = std::array<std::string, 3>;  ///< The domain, the name and the overload.

  void add_node(proto::NodeProto node, Origin origin);
  void write_out(int call, const proto::FunctionProto& function, Circuit& circuit);

  proto::GraphProto& graph_;
  std::map<FunctionKey, const proto::FunctionProto*> functions_;  ///< Null if there are several.
  std::map<std::string, int, std::less<>> producers_;
  std::vector<Origin> origins_;  ///< Per node.
};

}  // namespace nncs::onnx
