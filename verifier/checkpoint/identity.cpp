#include "verifier/checkpoint/identity.h"

#include <algorithm>
#include <bit>
#include <boost/uuid/name_generator_sha1.hpp>
#include <concepts>
#include <span>
#include <string>

// Released checkpoints hold these digests, so what goes into them must not change. Structs are taken apart by
// structured bindings, so that a new field cannot be overlooked.

namespace nncs {
namespace {

/// Collects values as bytes that are the same on every machine.
class Digester {
 public:
  template <class... Values>
  explicit Digester(const Values&... values) {
    (add(values), ...);
  }

  template <std::integral Whole>
  void add(Whole value) {
    for (unsigned shift = 0; shift < 64; shift += 8)
      bytes_ += static_cast<char>(static_cast<std::uint64_t>(value) >> shift);
  }
  void add(double value) { add(std::bit_cast<std::uint64_t>(value == 0 ? 0.0 : value)); }
  void add(const Digest& digest) { bytes_.append(digest.begin(), digest.end()); }
  void add(std::string_view text) {
    add(text.size());
    bytes_ += text;
  }
  void add(const Interval& range) {
    add(range.lo);
    add(range.hi);
  }
  void add(const Number& number) {
    const auto& [bounds, nearest, exact] = number;
    add(Digester(bounds, nearest, exact.num, exact.den).digest());
  }
  void add(const Instant& instant) {
    const auto& [step, fraction, time] = instant;
    add(step);
    add(fraction);
  }
  void add(const Variable& variable) {
    const auto& [name, lo, hi, uncertain] = variable;
    add(Digester(lo, hi, uncertain).digest());
  }
  template <class Value>
  void add(const std::vector<Value>& values) {
    add(values.size());
    for (const Value& value : values) add(value);
  }

  [[nodiscard]] Digest digest() const {
    const boost::uuids::name_generator_sha1 generator(boost::uuids::uuid{});
    Digest result;
    std::ranges::copy(generator(bytes_.data(), bytes_.size()), result.begin());
    return result;
  }

 private:
  std::string bytes_;
};

/// A frontend may order the operands of these by their numbers.
bool is_symmetric(Op op) {
  return op == Op::add || op == Op::mul || op == Op::min || op == Op::max || op == Op::equal;
}

std::vector<Digest> digest_nodes(const Graph& graph, std::span<const Digest> networks) {
  std::vector<Digest> digests;
  digests.reserve(graph.nodes.size());
  for (const auto& [op, index, args, origin] : graph.nodes) {
    std::vector<Digest> operands;
    operands.reserve(args.size());
    for (const NodeId arg : args) operands.push_back(digests[arg]);
    if (is_symmetric(op)) std::ranges::sort(operands);
    Digester node(name_of(op), operands);
    if (op == Op::constant) {
      node.add(graph.constants[index]);
    } else if (op == Op::network) {
      node.add(networks[index]);
    } else {
      node.add(index);
    }
    digests.push_back(node.digest());
  }
  return digests;
}

/// Of the layers that the analysis sees, which the file's checksum alone would not fix.
Digest digest_network(const Network& network) {
  std::vector<Digest> functions;
  functions.reserve(network.activations.size());
  for (const auto& [kind, name, graph] : network.activations) {
    functions.push_back(kind == Activation::Kind::custom ? digest_nodes(graph, {}).back()
                                                         : Digester(static_cast<int>(kind)).digest());
  }
  Digester all;
  for (const auto& [inputs, outputs, weights, bias, weight_radius, bias_radius, activations] :
       network.layers) {
    Digester layer(inputs, outputs, weights, bias, weight_radius, bias_radius);
    for (const std::uint32_t activation : activations) layer.add(functions[activation]);
    all.add(layer.digest());
  }
  return all.digest();
}

Digest digest_model(const Model& model) {
  const auto& [path, source, imports, graph, origins, states, params, disturbances, inputs, networks,
               discrete, plant, period, horizon, specs, observables, settings] = model;
  const std::vector<Digest> nodes = node_digests(graph, model);
  Digester all(states, params, disturbances, discrete, period, horizon, inputs.size(), specs.size());
  for (const NodeId law : plant) all.add(nodes[law]);
  for (const auto& [name, initial, next] : inputs) all.add(Digester(initial, nodes[next]).digest());
  for (const auto& [name, text, kind, condition, from, to, samples_only] : specs)
    all.add(Digester(static_cast<int>(kind), nodes[condition], from, to, samples_only).digest());
  return all.digest();
}

}  // namespace

std::vector<Digest> node_digests(const Graph& graph, const Model& model) {
  std::vector<Digest> networks(model.networks.size());
  std::ranges::transform(model.networks, networks.begin(), digest_network);
  return digest_nodes(graph, networks);
}

Identity identity_of(const Model& model, const AnalysisOptions& options) {
  const auto& [order, symbols, tolerance, effort, split, fit] = model.settings;
  return {digest_model(model),
          {options.full || model.specs.empty(), options.split && split, options.order ? options.order : order,
           symbols, tolerance, fit}};
}

}  // namespace nncs
