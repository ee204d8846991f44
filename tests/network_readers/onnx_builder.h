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
  explicit OnnxBuilder(const Dims& shape, int opset = 13, int type = proto::TensorProto::DOUBLE);

  std::string input(const std::string& name, const Dims& shape, int type = proto::TensorProto::DOUBLE);
  /// Stored as float64.
  std::string reals(const Dims& shape, const Vector& values);
  std::string real(double value) { return reals({}, {value}); }
  std::string floats(const std::vector<float>& values);
  std::string wholes(const Dims& values, int type = proto::TensorProto::INT64);
  /// A stored tensor without data, for the caller to fill.
  proto::TensorProto& tensor(const Dims& shape, int type);
  /// The name of the node's first output; further ones add "+", "++", ...
  std::string node(const std::string& op, const Names& inputs, const Attributes& attributes = {},
                   int outputs = 1);

  [[nodiscard]] std::string bytes(const Names& outputs) const;
  [[nodiscard]] Network network(const std::string& output) const {
    return parse_network(bytes({output}), "net");
  }

  /// As the first release read it.
  [[nodiscard]] Network uncorrected(const std::string& output) const {
    Corrections none(false);
    return parse_network(bytes({output}), "net", {}, &none);
  }

  proto::ModelProto model;
};

}  // namespace nncs::test
