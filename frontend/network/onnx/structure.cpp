#include "frontend/network/onnx/structure.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

#include "frontend/network/size_limits.h"
#include "frontend/network/wording.h"
#include "model/error.h"

namespace nncs::onnx {
namespace {

// Fields that are newer than the schema may be, and so are read by number.
constexpr int node_overload_field = 8;
constexpr int function_defaults_field = 11;
constexpr int function_overload_field = 13;

/// What a node costs besides its bytes.
constexpr std::size_t work_per_node = 128;

std::vector<std::string> numbered_field(const google::protobuf::MessageLite& message, int number) {
  using Wire = google::protobuf::internal::WireFormatLite;
  const std::string bytes = message.SerializeAsString();
  google::protobuf::io::CodedInputStream stream(reinterpret_cast<const std::uint8_t*>(bytes.data()),
                                                static_cast<int>(bytes.size()));
  std::vector<std::string> values;
  while (const std::uint32_t tag = stream.ReadTag()) {
    const bool wanted = tag == Wire::MakeTag(number, Wire::WIRETYPE_LENGTH_DELIMITED);
    if (!(wanted ? Wire::ReadBytes(&stream, &values.emplace_back()) : Wire::SkipField(&stream, tag)))
      throw InputError("the ONNX model is damaged");
  }
  return values;
}

std::string overload_of(const google::protobuf::MessageLite& message, int number) {
  std::vector<std::string> values = numbered_field(message, number);
  return values.empty() ? "" : std::move(values.back());
}

std::optional<std::int64_t> standard_opset(
    const google::protobuf::RepeatedPtrField<proto::OperatorSetIdProto>& imports) {
  for (const auto& opset : imports) {
    if (is_default_domain(opset.domain()) && opset.version() >= 1) return opset.version();
  }
  return std::nullopt;
}

/// The function's defaults, and the call's attributes in their place.
std::map<std::string, proto::AttributeProto> attributes_for(const proto::NodeProto& call,
                                                            const proto::FunctionProto& function) {
  std::map<std::string, proto::AttributeProto> attributes;
  for (const std::string& bytes : numbered_field(function, function_defaults_field)) {
    proto::AttributeProto fallback;
    if (!fallback.ParseFromString(bytes)) throw InputError("a default of its function is damaged");
    attributes[fallback.name()] = fallback;
  }
  for (const auto& attribute : call.attribute()) attributes[attribute.name()] = attribute;
  return attributes;
}

/// A reference to an attribute that is not given leaves it out.
void bind_attributes(proto::NodeProto& node, const std::map<std::string, proto::AttributeProto>& given,
                     Circuit& circuit) {
  google::protobuf::RepeatedPtrField<proto::AttributeProto> written;
  written.Swap(node.mutable_attribute());
  for (proto::AttributeProto& attribute : written) {
    if (attribute.ref_attr_name().empty()) {
      *node.add_attribute() = std::move(attribute);
    } else if (const auto found = given.find(attribute.ref_attr_name()); found != given.end()) {
      circuit.spend(found->second.ByteSizeLong() / 4);
      (*node.add_attribute() = found->second).set_name(attribute.name());
    }
  }
}

}  // namespace

std::string node_place(const proto::GraphProto& graph, int node) {
  const std::string& name = graph.node(node).name();
  return "node " + (name.empty() ? std::to_string(node + 1) : excerpt(name)) + " of type " +
         excerpt(graph.node(node).op_type());
}

Structure::Structure(proto::ModelProto& model) : graph_(*model.mutable_graph()) {
  const std::optional<std::int64_t> opset = standard_opset(model.opset_import());
  // Opsets came with IR version 3.
  if (!opset && model.ir_version() >= 3)
    throw InputError("the ONNX model names no opset of the standard operators; the file may be truncated");
  origins_.assign(graph_.node_size(), {opset.value_or(1)});
  for (int i = 0; i < graph_.node_size(); ++i) {
    for (const std::string& name : graph_.node(i).output()) producers_[name] = i;
  }
  for (const auto& function : model.functions()) {
    const auto [entry, is_new] = functions_.try_emplace(
        {function.domain(), function.name(), overload_of(function, function_overload_field)}, &function);
    if (!is_new) entry->second = nullptr;
  }
}

const proto::NodeProto* Structure::producer_of(const std::string& name) const {
  const auto found = producers_.find(name);
  return name.empty() || found == producers_.end() ? nullptr : &graph_.node(found->second);
}

void Structure::add_node(proto::NodeProto node, Origin origin) {
  for (const std::string& name : node.output()) producers_[name] = graph_.node_size();
  *graph_.add_node() = std::move(node);
  origins_.push_back(origin);
}

/// The call is left without outputs, so nothing reaches it again.
void Structure::write_out(int call, const proto::FunctionProto& function, Circuit& circuit) {
  proto::NodeProto& caller = *graph_.mutable_node(call);
  const Origin origin{standard_opset(function.opset_import()).value_or(origins_[call].opset),
                      origins_[call].depth + 1};
  if (origin.depth > network_limits::function_depth)
    throw InputError("functions call themselves, or are nested too deeply");
  if (caller.input_size() > function.input_size() || caller.output_size() > function.output_size())
    throw InputError("it has more inputs or outputs than its function");
  circuit.spend(function.ByteSizeLong() / 2 +
                work_per_node * (function.node_size() + function.output_size()));

  std::map<std::string, std::string> arguments{{"", ""}};
  for (int i = 0; i < function.input_size(); ++i)
    arguments.try_emplace(function.input(i), i < caller.input_size() ? caller.input(i) : "");
  const auto rename = [&](std::string& name) {
    const auto argument = arguments.find(name);
    name = argument != arguments.end() ? argument->second : name + " in call " + std::to_string(call + 1);
    circuit.spend(work_per_node / 8 + name.size() / 4);
  };
  const auto attributes = attributes_for(caller, function);
  for (int i = 0; i < function.node_size(); ++i) {
    proto::NodeProto node = function.node(i);
    node.set_name((node.name().empty() ? std::to_string(i + 1) : node.name()) + " in " +
                  function.name().substr(0, 60));
    for (std::string& name : *node.mutable_input()) rename(name);
    for (std::string& name : *node.mutable_output()) rename(name);
    bind_attributes(node, attributes, circuit);
    add_node(std::move(node), origin);
  }
  for (int i = 0; i < caller.output_size(); ++i) {
    proto::NodeProto result;
    result.set_op_type("Identity");
    result.set_name("result of " + function.name().substr(0, 60));
    rename(*result.add_input() = function.output(i));
    result.add_output(caller.output(i));
    add_node(std::move(result), {origin.opset, origins_[call].depth});
  }
  caller.clear_output();
}

std::set<std::string_view> Structure::needs(const std::vector<std::string>& outputs, Circuit& circuit) {
  std::set<std::string_view> needed;
  std::set<int> visited;
  std::vector<const std::string*> pending;
  pending.reserve(outputs.size());
  for (const std::string& name : outputs) pending.push_back(&name);
  while (!pending.empty()) {
    const std::string& name = *pending.back();
    pending.pop_back();
    needed.insert(name);
    const proto::NodeProto* node = producer_of(name);
    if (node == nullptr || !visited.insert(producers_.at(name)).second) continue;
    const auto function =
        is_default_domain(node->domain())
            ? functions_.end()
            : functions_.find({node->domain(), node->op_type(), overload_of(*node, node_overload_field)});
    if (function == functions_.end()) {
      for (const std::string& input : node->input()) pending.push_back(&input);
      continue;
    }
    const int call = producers_.at(name);
    try {
      if (function->second == nullptr) throw InputError("the model defines its function twice");
      write_out(call, *function->second, circuit);
    } catch (const InputError& error) {
      throw InputError(node_place(graph_, call) + ": " + error.what());
    }
    pending.push_back(&name);
  }
  return needed;
}

}  // namespace nncs::onnx
