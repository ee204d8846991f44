#include "tests/network_readers/onnx_builder.h"

namespace nncs::test {

OnnxBuilder::OnnxBuilder(const Dims& shape, int opset, int type) {
  model.set_ir_version(7);
  model.add_opset_import()->set_version(opset);
  input("x", shape, type);
}

std::string OnnxBuilder::input(const std::string& name, const Dims& shape, int type) {
  auto& info = *model.mutable_graph()->add_input();
  info.set_name(name);
  auto& tensor_type = *info.mutable_type()->mutable_tensor_type();
  tensor_type.set_elem_type(type);
  for (const std::int64_t size : shape) {
    auto& axis = *tensor_type.mutable_shape()->add_dim();
    size == 0 ? axis.set_dim_param("batch") : axis.set_dim_value(size);
  }
  return name;
}

proto::TensorProto& OnnxBuilder::tensor(const Dims& shape, int type) {
  auto& stored = *model.mutable_graph()->add_initializer();
  stored.set_name("w" + std::to_string(model.graph().initializer_size()));
  stored.set_data_type(type);
  for (const std::int64_t size : shape) stored.add_dims(size);
  return stored;
}

std::string OnnxBuilder::reals(const Dims& shape, const Vector& values) {
  auto& stored = tensor(shape, proto::TensorProto::DOUBLE);
  for (const double value : values) stored.add_double_data(value);
  return stored.name();
}

std::string OnnxBuilder::floats(const std::vector<float>& values) {
  auto& stored = tensor({std::ssize(values)}, proto::TensorProto::FLOAT);
  for (const float value : values) stored.add_float_data(value);
  return stored.name();
}

std::string OnnxBuilder::wholes(const Dims& values, int type) {
  auto& stored = tensor({std::ssize(values)}, type);
  for (const std::int64_t value : values) {
    if (type == proto::TensorProto::INT64) {
      stored.add_int64_data(value);
    } else if (type == proto::TensorProto::UINT32 || type == proto::TensorProto::UINT64) {
      stored.add_uint64_data(value);
    } else {
      stored.add_int32_data(static_cast<std::int32_t>(value));
    }
  }
  return stored.name();
}

std::string OnnxBuilder::node(const std::string& op, const Names& inputs, const Attributes& attributes,
                              int outputs) {
  auto& added = *model.mutable_graph()->add_node();
  added.set_name("n" + std::to_string(model.graph().node_size()));
  added.set_op_type(op);
  for (const std::string& name : inputs) added.add_input(name);
  for (int i = 0; i < outputs; ++i) added.add_output(added.name() + std::string(i, '+'));
  for (const auto& [name, value] : attributes) {
    auto& attribute = *added.add_attribute();
    attribute.set_name(name);
    if (const auto* whole = std::get_if<int>(&value)) {
      attribute.set_type(proto::AttributeProto::INT);
      attribute.set_i(*whole);
    } else if (const auto* number = std::get_if<float>(&value)) {
      attribute.set_type(proto::AttributeProto::FLOAT);
      attribute.set_f(*number);
    } else if (const auto* text = std::get_if<const char*>(&value)) {
      attribute.set_type(proto::AttributeProto::STRING);
      attribute.set_s(*text);
    } else {
      attribute.set_type(proto::AttributeProto::INTS);
      for (const std::int64_t entry : std::get<Dims>(value)) attribute.add_ints(entry);
    }
  }
  return added.name();
}

std::string OnnxBuilder::bytes(const Names& outputs) const {
  proto::ModelProto complete = model;
  for (const std::string& name : outputs) complete.mutable_graph()->add_output()->set_name(name);
  return complete.SerializeAsString();
}

}  // namespace nncs::test
