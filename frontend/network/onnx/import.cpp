// The only file that sees protobuf: it decodes tensors and attributes, and evaluates the nodes in order.

#include "frontend/network/onnx/import.h"

#include <onnx.pb.h>

#include <bit>
#include <set>

#include "frontend/network/onnx/element_arithmetic.h"
#include "frontend/network/onnx/external_data.h"
#include "frontend/network/onnx/operators.h"
#include "frontend/network/wording.h"

namespace nncs {
namespace onnx {
namespace {

bool is_default_domain(const std::string& domain) { return domain.empty() || domain == "ai.onnx"; }

/// Runs `step`, and puts `place()` before its errors.
template <class Place, class Step>
auto naming_place(Place place, Step step) {
  try {
    return step();
  } catch (const InputError& error) {
    throw InputError(place() + ": " + error.what());
  }
}

const Operator& find_operator(const proto::NodeProto& node) {
  const std::string& name = node.op_type();
  if (!is_default_domain(node.domain())) {
    throw InputError("operators of the domain " + excerpt(node.domain()) + " are not supported");
  }
  for (const auto table :
       {layer_operators(), activation_operators(), arithmetic_operators(), shape_operators()}) {
    for (const Operator& candidate : table) {
      if (candidate.name == name) return candidate;
    }
  }
  const bool picks = name == "Softmax" || name == "LogSoftmax" || name == "ArgMax" || name == "ArgMin";
  throw InputError(std::string("this operator is not supported") +
                   (picks ? "; export the scores before it, and use argmax or argmin in the spec" : ""));
}

void refuse_nan(const Tensor& tensor) {
  for (std::size_t i = 0; i < tensor.entries.size(); ++i) {
    if (std::isnan(tensor.entries[i].constant.mid)) {
      throw InputError("entry " + std::to_string(i) + " is NaN; the training probably diverged");
    }
  }
}

/// One sample. Only the first of several axes may be left open: it is the batch.
Tensor input_tensor(const proto::ValueInfoProto& input, Circuit& circuit) {
  const auto& type = input.type().tensor_type();
  const ElementType* element = find_element_type(type.elem_type());
  if (element == nullptr || element->integer()) throw InputError("it is no tensor of floating-point numbers");
  if (!type.has_shape()) throw InputError("it has no shape; export the model with an example input");
  Shape shape;
  for (const auto& axis : type.shape().dim()) {
    if (axis.dim_value() <= 0 && (!shape.empty() || type.shape().dim_size() == 1)) {
      throw InputError("axis " + std::to_string(shape.size()) +
                       " has no fixed size; only the batch size may be open");
    }
    shape.push_back(std::max<std::int64_t>(axis.dim_value(), 1));
  }
  return {shape, circuit.add_inputs(volume(shape)), *element};
}

class Importer {
 public:
  Importer(const proto::GraphProto& graph, std::int64_t opset, ExternalData& external, Circuit& circuit)
      : graph_(graph), opset_(opset), external_(external), circuit_(circuit) {}

  /// The graph's outputs, one after the other. Nodes that they do not need are not looked at.
  std::vector<Scalar> run() {
    index_names();
    std::vector<Scalar> outputs;
    for (const auto& output : graph_.output()) {
      compute(output.name(), false);
      const std::vector<Scalar>& entries = value(output.name()).entries;
      circuit_.spend(entries.size());
      outputs.insert(outputs.end(), entries.begin(), entries.end());
    }
    return outputs;
  }

 private:
  void index_names() {
    std::set<std::string_view> names;
    const auto define = [&](const std::string& name) {
      if (!names.insert(name).second) throw InputError("the value " + excerpt(name) + " is defined twice");
    };
    if (graph_.sparse_initializer_size() > 0) throw InputError("sparse tensors are not supported");
    for (const auto& tensor : graph_.initializer()) {
      define(tensor.name());
      stored_[tensor.name()] = &tensor;
    }
    for (const auto& input : graph_.input()) {
      // Up to IR version 3, the weights are listed as inputs too.
      if (stored_.contains(input.name())) continue;
      define(input.name());
      naming_place([&] { return "input " + excerpt(input.name()); },
                   [&] { values_[input.name()] = input_tensor(input, circuit_); });
    }
    for (int i = 0; i < graph_.node_size(); ++i) {
      for (const std::string& name : graph_.node(i).output()) {
        if (name.empty()) continue;
        define(name);
        producers_[name] = i;
      }
    }
    states_.resize(graph_.node_size(), State::waiting);
    rounded_states_ = states_;
  }

  /// Depth first, since some exporters do not sort their nodes. `rounds` needs the real value first.
  void compute(const std::string& name, bool rounds) {
    std::vector<State>& states = rounds ? rounded_states_ : states_;
    std::vector<int> stack;
    const auto request = [&](const std::string& needed) {
      const auto producer = producers_.find(needed);
      if (producer == producers_.end() || (rounds && !may_round(value(needed)))) return;
      if (states[producer->second] == State::open)
        throw InputError("the value " + excerpt(needed) + " depends on itself");
      stack.push_back(producer->second);
    };
    request(name);
    while (!stack.empty()) {
      const int i = stack.back();
      const proto::NodeProto& node = graph_.node(i);
      if (states[i] == State::waiting) {
        states[i] = State::open;
        std::for_each(node.input().rbegin(), node.input().rend(), request);
        continue;
      }
      if (states[i] == State::open) {
        naming_place(
            [&] {
              return "node " + (node.name().empty() ? std::to_string(i + 1) : excerpt(node.name())) +
                     " of type " + excerpt(node.op_type());
            },
            [&] { evaluate(node, rounds); });
      }
      states[i] = State::done;
      stack.pop_back();
    }
  }

  void evaluate(const proto::NodeProto& node, bool rounds) {
    const Operator& op = find_operator(node);
    Call call{circuit_, opset_};
    if (static_cast<std::size_t>(node.input_size()) > op.most_inputs)
      throw InputError("it has too many inputs");
    for (const std::string& name : node.input())
      call.inputs.push_back(name.empty() ? nullptr : rounds ? &rounded_value(name) : &value(name));
    call.rounds = rounds;
    call.rounded_input = [&](std::size_t i) -> const Tensor& {
      const Tensor& input = call.input(i);
      return rounds ? input : round(node.input(static_cast<int>(i)));
    };
    call.outputs = node.output_size();
    while (node.output(static_cast<int>(call.outputs) - 1).empty() && op.name != "Split") --call.outputs;
    for (const auto& attribute : node.attribute()) {
      const auto place = [&] { return "attribute " + excerpt(attribute.name()); };
      if (!call.attributes.emplace(attribute.name(), naming_place(place, [&] { return decode(attribute); }))
               .second) {
        throw InputError("the " + place() + " is given twice");
      }
    }
    if (opset_ < 6) call.ignore("consumed_inputs");

    if (rounds) return evaluate_rounded(node, op, call);

    std::vector<Tensor> results = op.evaluate(call);
    if (op.accuracy != Accuracy::typed && results[0].type.integer()) require_exact_wholes(results[0]);
    if (!call.attributes.empty()) {
      throw InputError("the attribute " + excerpt(call.attributes.begin()->first) +
                       " is not supported in opset " + std::to_string(opset_));
    }
    for (std::size_t i = 0; i < results.size(); ++i) {
      const std::string& name = node.output(static_cast<int>(i));
      if (!name.empty()) values_[name] = std::move(results[i]);
    }
  }

  void require_exact_wholes(const Tensor& result) {
    for (const Scalar& entry : result.entries) {
      if (!is_exact_whole(result.type, entry) && circuit_.corrections.apply())
        throw InputError(
            "the result is no exact number of its integer type, and ONNX leaves open what it becomes");
    }
  }

  void evaluate_rounded(const proto::NodeProto& node, const Operator& op, Call& call) {
    const auto is_bounded = [](const Tensor* input) {
      return input == nullptr ||
             std::ranges::all_of(input->entries, [](const Scalar& x) { return x.constant.finite(); });
    };
    const bool known = op.accuracy == Accuracy::typed ||
                       (op.accuracy == Accuracy::close && std::ranges::all_of(call.inputs, is_bounded));
    const std::vector<Tensor> results = known ? op.evaluate(call) : std::vector<Tensor>();
    for (int i = 0; i < node.output_size(); ++i) {
      const auto real = values_.find(node.output(i));
      if (real == values_.end()) continue;
      Tensor& rounded = rounded_values_[real->first] = reshaped(real->second, real->second.shape, circuit_);
      for (std::size_t k = 0; k < rounded.entries.size(); ++k) {
        Scalar& entry = rounded.entries[k];
        if (!entry.is_constant()) continue;
        entry = known && results[i].entries[k].is_constant() ? results[i].entries[k] : any_float;
        if (op.accuracy == Accuracy::close) entry = approximately(rounded.type, entry);
      }
    }
  }

  /// Integers are the same both ways, and signals are never rounded.
  static bool may_round(const Tensor& tensor) {
    return !tensor.type.integer() && std::ranges::any_of(tensor.entries, &Scalar::is_constant);
  }

  const Tensor& rounded_value(const std::string& name) {
    const auto known = rounded_values_.find(name);
    return known == rounded_values_.end() ? value(name) : known->second;
  }

  /// Computes a value again, in the element types of the nodes that lead to it.
  const Tensor& round(const std::string& name) {
    if (!may_round(value(name)) || !circuit_.corrections.apply()) return value(name);
    compute(name, true);
    return rounded_value(name);
  }

  const Tensor& value(const std::string& name) {
    if (const auto known = values_.find(name); known != values_.end()) return known->second;
    if (producers_.contains(name))
      throw InputError(excerpt(name) + " is a further output of its node, which is not supported");
    const auto stored = stored_.find(name);
    if (stored == stored_.end()) throw InputError("the value " + excerpt(name) + " is not defined");
    Tensor tensor =
        naming_place([&] { return "tensor " + excerpt(name); }, [&] { return decode(*stored->second); });
    return values_[name] = std::move(tensor);
  }

  Attribute decode(const proto::AttributeProto& attribute) {
    using Proto = proto::AttributeProto;
    // The oldest files give no type, and some writers leave out a value that is zero.
    const auto is = [&](Proto::AttributeType type, bool present) {
      return attribute.type() == type || (attribute.type() == Proto::UNDEFINED && present);
    };
    if (is(Proto::INT, attribute.has_i())) return attribute.i();
    if (is(Proto::STRING, attribute.has_s())) return attribute.s();
    if (is(Proto::INTS, attribute.ints_size() > 0))
      return Shape(attribute.ints().begin(), attribute.ints().end());
    if (is(Proto::TENSOR, attribute.has_t())) return decode(attribute.t());
    if (is(Proto::FLOAT, attribute.has_f())) {
      if (std::isnan(attribute.f())) throw InputError("it is NaN");
      return double{attribute.f()};
    }
    if (!is(Proto::FLOATS, attribute.floats_size() > 0)) return {};
    Tensor list = make_tensor({attribute.floats_size()}, float32_type, circuit_);
    std::transform(attribute.floats().begin(), attribute.floats().end(), list.entries.begin(), exactly);
    refuse_nan(list);
    return list;
  }

  Tensor decode(const proto::TensorProto& stored) {
    const ElementType* type = find_element_type(stored.data_type());
    if (type == nullptr || stored.has_segment()) {
      throw InputError("its element type, number " + std::to_string(stored.data_type()) +
                       ", is not supported");
    }
    Tensor tensor{{stored.dims().begin(), stored.dims().end()}, {}, *type};
    const auto count = static_cast<std::size_t>(volume(tensor.shape));
    const auto expect = [&](std::size_t found, std::size_t wanted, std::string_view unit) {
      if (found != wanted) {
        throw InputError("it holds " + count_of(found, unit) + ", but its shape " + show(tensor.shape) +
                         " needs " + std::to_string(wanted));
      }
      circuit_.spend(count);
      tensor.entries.reserve(count);
    };
    const auto from_field = [&](const auto& field, auto to_bits) {
      expect(field.size(), count, "number");
      for (const auto number : field) tensor.entries.push_back(type->decode(to_bits(number)));
    };
    const auto widen = [](auto number) { return static_cast<std::uint64_t>(number); };

    const bool external = stored.data_location() == proto::TensorProto::EXTERNAL;
    if (external || !stored.raw_data().empty()) {
      std::map<std::string, std::string> entries;
      for (const auto& entry : stored.external_data()) entries[entry.key()] = entry.value();
      const std::string_view bytes =
          external ? external_.read(entries, count * type->bytes) : std::string_view(stored.raw_data());
      expect(bytes.size(), count * type->bytes, "byte");
      for (std::size_t at = 0; at < bytes.size(); at += type->bytes) {
        std::uint64_t bits = 0;
        for (std::size_t k = type->bytes; k-- > 0;)
          bits = bits << 8U | static_cast<unsigned char>(bytes[at + k]);
        tensor.entries.push_back(type->decode(bits));
      }
    } else if (type->encoding == Encoding::float32) {
      from_field(stored.float_data(), [](float number) { return std::bit_cast<std::uint32_t>(number); });
    } else if (type->encoding == Encoding::float64) {
      from_field(stored.double_data(), [](double number) { return std::bit_cast<std::uint64_t>(number); });
    } else if (type->encoding == Encoding::unsigned_int && type->bytes >= 4) {
      from_field(stored.uint64_data(), widen);
    } else if (type->bytes == 8) {
      from_field(stored.int64_data(), widen);
    } else {
      from_field(stored.int32_data(), widen);
    }
    refuse_nan(tensor);
    return tensor;
  }

  enum class State : std::uint8_t { waiting, open, done };

  const proto::GraphProto& graph_;
  std::int64_t opset_;
  ExternalData& external_;
  Circuit& circuit_;
  std::map<std::string_view, const proto::TensorProto*> stored_;
  std::map<std::string_view, int> producers_;
  std::map<std::string_view, Tensor> values_;
  std::vector<State> states_;  ///< Per node.
  std::map<std::string_view, Tensor> rounded_values_;
  std::vector<State> rounded_states_;
};

std::int64_t default_opset(const proto::ModelProto& model) {
  for (const auto& opset : model.opset_import()) {
    if (is_default_domain(opset.domain()) && opset.version() >= 1) return opset.version();
  }
  // Opsets came with IR version 3.
  if (model.ir_version() < 3) return 1;
  throw InputError("the ONNX model names no opset of the standard operators; the file may be truncated");
}

}  // namespace
}  // namespace onnx

Network read_onnx(std::string_view bytes, const std::filesystem::path& folder, Checksum& checksum,
                  Circuit& circuit) {
  proto::ModelProto model;
  if (!model.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())) || !model.has_graph()) {
    throw InputError("the ONNX model is truncated or damaged");
  }
  onnx::ExternalData external(folder, checksum, circuit);
  Network network =
      circuit.finish(onnx::Importer(model.graph(), onnx::default_opset(model), external, circuit).run());
  network.format = "ONNX";
  network.data_files = external.files_read();
  return network;
}

}  // namespace nncs
