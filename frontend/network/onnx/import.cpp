// Decodes tensors and attributes, and evaluates the nodes in order.

#include "frontend/network/onnx/import.h"

#include <onnx.pb.h>

#include <bit>
#include <set>

#include "frontend/network/onnx/element_arithmetic.h"
#include "frontend/network/onnx/external_data.h"
#include "frontend/network/onnx/operators.h"
#include "frontend/network/onnx/structure.h"
#include "frontend/network/wording.h"

namespace nncs {
namespace onnx {
namespace {

/// Runs `step`, and puts `place()` before its errors.
template <class Place, class Step>
auto naming_place(Place place, Step step) {
  try {
    return step();
  } catch (const InputError& error) {
    throw InputError(place() + ": " + error.what());
  }
}

/// Whether the node draws from the chances in its first input.
bool draws_from_chances(const proto::NodeProto& node) {
  return (node.op_type() == "Multinomial" || node.op_type() == "Bernoulli") && node.input_size() > 0;
}

bool is_among(const Operator& op, std::span<const Operator> table) {
  return std::ranges::any_of(table, [&](const Operator& other) { return &other == &op; });
}

const Operator& find_operator(const proto::NodeProto& node) {
  const std::string& name = node.op_type();
  if (!is_default_domain(node.domain())) {
    throw InputError("operators of the domain " + excerpt(node.domain()) + " are not supported");
  }
  for (const auto table : operator_tables()) {
    for (const Operator& candidate : table) {
      if (candidate.name == name) return candidate;
    }
  }
  if (name.starts_with("Random") || draws_from_chances(node))
    throw InputError("it draws random numbers, which no proof can follow");
  throw InputError("this operator is not supported");
}

bool has_signals(const Tensor& tensor) { return !std::ranges::all_of(tensor.entries, &Scalar::is_constant); }

/// Integers that depend on the input, and positions of a largest score, are no operands of arithmetic.
void require_real_operands(const Operator& op, const Call& call) {
  if (is_among(op, shape_operators())) return;
  for (const Tensor* input : call.inputs) {
    if (input == nullptr) continue;
    if (call.circuit.holds_pick(input->entries))
      throw InputError(
          "it computes with the result of ArgMax or ArgMin, which can only be an output; choose that with "
          "`output`, and do the rest in the spec");
    if (input->type.integer() && has_signals(*input) && !is_among(op, logic_operators()))
      throw InputError(
          "arithmetic on integers is supported on constants only; cast the input to a floating-point type "
          "first");
  }
}

void require_float32_or_wider(const ElementType& type, const Circuit& circuit) {
  if (circuit.float32 && !type.integer() && type.bytes < 4)
    throw InputError("it is computed in " + type.name() + ", whose rounding `as float32` does not cover");
}

void refuse_nan(const Tensor& tensor) {
  for (std::size_t i = 0; i < tensor.entries.size(); ++i) {
    if (std::isnan(tensor.entries[i].constant.mid)) {
      throw InputError("entry " + std::to_string(i) + " is NaN; the training probably diverged");
    }
  }
}

/// Whether an open axis is the batch: the first of several, or one that is named like such an axis or as a
/// batch.
bool is_batch(const proto::TensorShapeProto& shape, int axis, const std::set<std::string_view>& batch_names) {
  const std::string& name = shape.dim(axis).dim_param();
  return (axis == 0 && shape.dim_size() > 1) || batch_names.contains(name) ||
         name.find("batch") != std::string::npos;
}

/// Floating-point numbers, with no axis open but the first of several.
bool is_plain(const proto::ValueInfoProto& input) {
  const auto& type = input.type().tensor_type();
  const ElementType* element = find_element_type(type.elem_type());
  const auto& axes = type.shape().dim();
  return element != nullptr && !element->integer() && type.has_shape() &&
         std::all_of(axes.begin() + (axes.size() > 1 ? 1 : 0), axes.end(),
                     [](const auto& axis) { return axis.dim_value() > 0; });
}

/// One sample.
Tensor input_tensor(const proto::ValueInfoProto& input, const std::set<std::string_view>& batch_names,
                    Circuit& circuit) {
  const auto& type = input.type().tensor_type();
  const ElementType* element = find_element_type(type.elem_type());
  if (element == nullptr) throw InputError("it is no tensor of floating-point numbers, integers or Booleans");
  if (!type.has_shape()) throw InputError("it has no shape; export the model with an example input");
  require_float32_or_wider(*element, circuit);
  Shape shape;
  for (int axis = 0; axis < type.shape().dim_size(); ++axis) {
    const std::int64_t size = type.shape().dim(axis).dim_value();
    if (size <= 0 && !is_batch(type.shape(), axis, batch_names))
      throw InputError("axis " + std::to_string(axis) +
                       " has no fixed size; only the batch size may be open");
    shape.push_back(std::max<std::int64_t>(size, 1));
  }
  Tensor tensor{shape, circuit.add_inputs(volume(shape)), *element};
  for (Scalar& entry : tensor.entries) entry = element->integer() ? entry : circuit.stored(entry);
  return tensor;
}

void add_port(std::vector<Port>& ports, const std::string& name, const Tensor& tensor) {
  const std::size_t first = ports.empty() ? 0 : ports.back().first + ports.back().count;
  ports.push_back({name, tensor.type.name() + " " + show(tensor.shape), first, tensor.entries.size()});
}

std::vector<std::string> own_outputs(const proto::GraphProto& graph) {
  std::vector<std::string> names;
  for (const auto& output : graph.output()) names.push_back(output.name());
  return names;
}

class Importer {
 public:
  Importer(Structure& structure, ExternalData& external, Circuit& circuit, Ports& ports)
      : structure_(structure),
        graph_(structure.graph()),
        external_(external),
        circuit_(circuit),
        ports_(ports) {}

  /// The `chosen` tensors one after the other, or else the graph's outputs. Nodes that they do not need are
  /// not looked at.
  Network run(const std::vector<std::string>& chosen) {
    const std::vector<std::string> names = chosen.empty() ? own_outputs(graph_) : chosen;
    const std::set<std::string_view> needed = structure_.needs(names, circuit_);
    index_names();
    for (const std::string& name : chosen) require_known(name);
    add_inputs(needed, chosen.empty());
    std::vector<Scalar> outputs;
    for (const std::string& name : names) {
      compute(name, false);
      const std::vector<Scalar>& entries = value(name).entries;
      circuit_.spend(entries.size());
      outputs.insert(outputs.end(), entries.begin(), entries.end());
      add_port(ports_.outputs, name, value(name));
    }
    Network network = circuit_.finish(outputs);
    network.whole_inputs = std::move(whole_inputs_);
    list_inner_tensors({names.begin(), names.end()});
    find_carried_states();
    return network;
  }

 private:
  void require_known(const std::string& name) const {
    constexpr std::size_t most_listed = 12;
    if (names_.contains(name)) return;
    std::vector<std::string> outputs = own_outputs(graph_);
    outputs.resize(std::min(outputs.size(), most_listed));
    throw InputError("it has no tensor " + spelled(name) + "; its own are `" + output_clause(outputs) +
                     "`, and `nncsc inspect` lists the inner ones");
  }

  /// With the graph's own outputs, a plain input keeps its place even if they do not need it.
  void add_inputs(const std::set<std::string_view>& needed, bool keep_plain) {
    std::set<std::string_view> batch_names;
    for (const auto& input : graph_.input()) {
      const auto& shape = input.type().tensor_type().shape();
      if (shape.dim_size() > 1 && !shape.dim(0).dim_param().empty())
        batch_names.insert(shape.dim(0).dim_param());
    }
    for (const auto& input : graph_.input()) {
      if (stored_.contains(input.name())) continue;
      if (!needed.contains(input.name()) && !(keep_plain && is_plain(input))) {
        ports_.left_out.push_back(input.name());
        continue;
      }
      const Tensor& tensor = values_[input.name()] =
          naming_place([&] { return "input " + excerpt(input.name()); },
                       [&] { return input_tensor(input, batch_names, circuit_); });
      add_port(ports_.inputs, input.name(), tensor);
      const ElementType& type = tensor.type;
      for (std::size_t k = 0; type.integer() && k < tensor.entries.size(); ++k) {
        whole_inputs_.push_back({static_cast<std::uint32_t>(ports_.inputs.back().first + k),
                                 type.encoding == Encoding::boolean ? 1 : static_cast<int>(8 * type.bytes),
                                 type.encoding == Encoding::signed_int});
      }
    }
  }

  void list_inner_tensors(const std::set<std::string_view>& outputs) {
    for (int i = 0; i < graph_.node_size(); ++i) {
      for (const std::string& name : graph_.node(i).output()) {
        const auto known = values_.find(name);
        if (structure_.is_own(i) && known != values_.end() && !outputs.contains(name) &&
            has_signals(known->second))
          add_port(ports_.inner, name, known->second);
      }
    }
  }

  /// An input that recurrent operators turn into an output, entry by entry, is a state.
  void find_carried_states() {
    const auto signals_of = [&](const Port& port) {
      std::vector<std::uint32_t> signals;
      for (const Scalar& entry : values_.at(port.name).entries) signals.push_back(entry.signal);
      return signals;
    };
    std::map<std::vector<std::uint32_t>, std::size_t> outputs;
    for (std::size_t j = 0; j < ports_.outputs.size() && !carried_.empty(); ++j)
      outputs.try_emplace(signals_of(ports_.outputs[j]), j);
    for (Port& input : ports_.inputs) {
      std::vector<std::uint32_t> next = signals_of(input);
      if (!std::ranges::all_of(next, [&](std::uint32_t signal) { return carried_.contains(signal); }))
        continue;
      for (std::uint32_t& signal : next) signal = carried_.at(signal);
      if (const auto found = outputs.find(next); found != outputs.end()) input.next = found->second;
    }
  }

  void index_names() {
    const auto define = [&](const std::string& name) {
      if (!names_.insert(name).second) throw InputError("the value " + excerpt(name) + " is defined twice");
    };
    if (graph_.sparse_initializer_size() > 0) throw InputError("sparse tensors are not supported");
    for (const auto& tensor : graph_.initializer()) {
      define(tensor.name());
      stored_[tensor.name()] = &tensor;
    }
    for (const auto& input : graph_.input()) {
      // Up to IR version 3, the weights are listed as inputs too.
      if (!stored_.contains(input.name())) define(input.name());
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
        naming_place([&] { return node_place(graph_, i); },
                     [&] { evaluate(node, structure_.opset_of(i), rounds); });
      }
      states[i] = State::done;
      stack.pop_back();
    }
  }

  void evaluate(const proto::NodeProto& node, std::int64_t opset, bool rounds) {
    const Operator& op = find_operator(node);
    Call call{circuit_, opset};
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
    if (opset < 6) call.ignore("consumed_inputs");

    if (rounds) return evaluate_rounded(node, op, call);

    require_real_operands(op, call);
    std::vector<Tensor> results = op.evaluate(call);
    if (op.accuracy != Accuracy::typed && results[0].type.integer() &&
        !circuit_.holds_pick(results[0].entries))
      require_exact_wholes(results[0]);
    if (circuit_.float32) cover_float32(op, results[0]);
    for (const auto& [before, after] : call.carried) carried_[before.signal] = after.signal;
    if (!call.attributes.empty()) {
      throw InputError("the attribute " + excerpt(call.attributes.begin()->first) +
                       " is not supported in opset " + std::to_string(opset));
    }
    for (std::size_t i = 0; i < results.size(); ++i) {
      const std::string& name = node.output(static_cast<int>(i));
      if (!name.empty()) values_[name] = std::move(results[i]);
    }
  }

  /// Activations other than the built-in ones are taken to err alike. The other operators have rounded each
  /// of their steps.
  void cover_float32(const Operator& op, Tensor& result) {
    if (op.name.starts_with("Cast") || !is_among(op, shape_operators()))
      require_float32_or_wider(result.type, circuit_);
    const bool is_built_in = op.name == "Relu" || op.name == "Sigmoid" || op.name == "Tanh";
    if (op.accuracy != Accuracy::close || is_built_in || result.type.integer()) return;
    for (Scalar& entry : result.entries) entry = circuit_.approximated(entry);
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
    if (is(Proto::STRINGS, attribute.strings_size() > 0))
      return Words(attribute.strings().begin(), attribute.strings().end());
    if (is(Proto::TENSOR, attribute.has_t())) return decode(attribute.t());
    if (is(Proto::FLOAT, attribute.has_f())) {
      if (std::isnan(attribute.f())) throw InputError("it is NaN");
      return double{attribute.f()};
    }
    if (!is(Proto::FLOATS, attribute.floats_size() > 0)) return {};
    Tensor list = make_tensor({attribute.floats_size()}, float32_type, circuit_);
    std::transform(attribute.floats().begin(), attribute.floats().end(), list.entries.begin(), exactly);
    return as_stored(std::move(list));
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
    return as_stored(std::move(tensor));
  }

  Tensor as_stored(Tensor tensor) {
    refuse_nan(tensor);
    if (!circuit_.float32 || tensor.type.integer()) return tensor;
    for (Scalar& entry : tensor.entries) entry = circuit_.stored(entry);
    return tensor;
  }

  enum class State : std::uint8_t { waiting, open, done };

  Structure& structure_;
  const proto::GraphProto& graph_;

  ExternalData& external_;
  Circuit& circuit_;
  Ports& ports_;
  std::vector<WholeInput> whole_inputs_;
  std::map<std::uint32_t, std::uint32_t> carried_;  ///< See `Call::carried`; by signal.
  std::set<std::string_view> names_;
  std::map<std::string_view, const proto::TensorProto*> stored_;
  std::map<std::string_view, int> producers_;
  std::map<std::string_view, Tensor> values_;
  std::vector<State> states_;  ///< Per node.
  std::map<std::string_view, Tensor> rounded_values_;
  std::vector<State> rounded_states_;
};

proto::ModelProto parse_model(std::string_view bytes) {
  proto::ModelProto model;
  if (!model.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())) || !model.has_graph()) {
    throw InputError("the ONNX model is truncated or damaged");
  }
  return model;
}

Network import_model(std::string_view bytes, const std::filesystem::path& folder,
                     const std::vector<std::string>& outputs, Checksum& checksum, Circuit& circuit,
                     Ports& ports) {
  proto::ModelProto model = parse_model(bytes);
  Structure structure(model);
  ExternalData external(folder, checksum, circuit);
  Network network = Importer(structure, external, circuit, ports).run(outputs);
  network.format = "ONNX";
  network.data_files = external.files_read();
  return network;
}

bool loads(std::string_view bytes, const std::filesystem::path& folder,
           const std::vector<std::string>& outputs) {
  Checksum checksum;
  Circuit circuit;
  circuit.allow_file(bytes.size());
  Ports ports;
  try {
    import_model(bytes, folder, outputs, checksum, circuit, ports);
    return true;
  } catch (const InputError&) {
    return false;
  }
}

/// Those that load by themselves, of the chances that the graph draws from and of its outputs.
std::vector<std::string> other_outputs(std::string_view bytes, const std::filesystem::path& folder) {
  constexpr std::size_t most_tried = 16;
  proto::ModelProto model = parse_model(bytes);
  const Structure structure(model);
  std::vector<std::string> names;
  for (const auto& node : model.graph().node()) {
    if (!draws_from_chances(node)) continue;
    // Multinomial takes logarithms, which a chance of zero does not have.
    const proto::NodeProto* source = structure.producer_of(node.input(0));
    names.push_back(source != nullptr && source->op_type() == "Log" && source->input_size() == 1
                        ? source->input(0)
                        : node.input(0));
  }
  std::ranges::copy(own_outputs(model.graph()), std::back_inserter(names));
  names.resize(names.size() > 1 ? std::min(names.size(), most_tried) : 0);
  std::erase_if(names, [&](const std::string& name) { return !loads(bytes, folder, {name}); });
  return names;
}

}  // namespace
}  // namespace onnx

Network read_onnx(std::string_view bytes, const std::filesystem::path& folder,
                  const std::vector<std::string>& outputs, Checksum& checksum, Circuit& circuit,
                  Ports& ports) {
  try {
    return onnx::import_model(bytes, folder, outputs, checksum, circuit, ports);
  } catch (const InputError& error) {
    const bool only_in_float32 = circuit.float32 && onnx::loads(bytes, folder, outputs);
    const std::vector<std::string> others =
        only_in_float32 ? std::vector<std::string>() : onnx::other_outputs(bytes, folder);
    if (others.empty()) throw;
    throw InputError(error.what() + ("; these tensors would load, and can be chosen after the path: `" +
                                     output_clause(others) + "`"));
  }
}

std::vector<std::string> onnx_outputs_to_choose(std::string_view bytes, const std::filesystem::path& folder) {
  return onnx::loads(bytes, folder, {}) ? std::vector<std::string>() : onnx::other_outputs(bytes, folder);
}

}  // namespace nncs
