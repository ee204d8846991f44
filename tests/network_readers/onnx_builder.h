#pragma once

#include <onnx.pb.h>

#include <variant>

#include "tests/network_readers/support.h"

namespace nncs::test {

using Dims = std::vector<std::int64_t>;
using Names = std::vector<std::string>;
using Attributes = std::vector<std::pair<std::string, std::variant<int, float, const char*, Dims>>>;

/// Builds a model whose first input is "x". A size of 0 is a symbolic axis.
class OnnxBuilder {
 public:
  explicit OnnxBuilder(const Dims& shape, int opset = 13);

  std::string input(const std::string& name, const Dims& shape);
  /// Stored as float64.
  std::string reals(const Dims& shape, const Vector& values);
  std::string real(double value) { return reals({}, {value}); }
  std::string wholes(const Dims& values);
  /// A stored tensor without data, for the caller to fill.
  proto::TensorProto& tensor(const Dims& shape, int type);
  /// The name of the node's first output; further ones add "+", "++", ...
  std::string node(const std::string& op, const Names& inputs, const Attributes& attributes = {},
                   int outputs = 1);

  [[nodiscard]] std::string bytes(const Names& outputs) const;
  [[nodiscard]] Network network(const std::string& output) const {
    return parse_network(bytes({output}), "net");
  }

  proto::ModelProto model;
};

}  // namespace nncs::test
