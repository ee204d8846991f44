#include "verifier/checkpoint/identity.h"

#include <algorithm>
#include <bit>
#include <boost/uuid/name_generator_sha1.hpp>
#include <concepts>
#include <map>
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
    const auto& [name, lo, hi, uncertain, choices, start] = variable;
    add(Digester(lo, hi, uncertain).digest());
    if (!choices.empty()) add(Digester(choices).digest());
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

/// The digest of an expression or a network.
struct Signature {
  Digest digest{};
  /// Some number in it is only enclosed, so that different functions have this digest.
  bool loose = false;
};

/// Twins are distinct nodes with one loose digest, such as `pi*x` and `(pi + 1e-30)*x`. A proof may use that
/// a node equals itself, so it does not carry over to a model that has twins in its place.
enum class Twins : bool { confused, told_apart };

bool is_loose(const Number& number) { return !number.exact && number.bounds.lo != number.bounds.hi; }

/// In an order that does not depend on how the nodes are numbered, unless they have equal digests.
std::vector<NodeId> operands_of(const Node& node, std::span<const Signature> nodes) {
  std::vector<NodeId> operands = node.args;
  if (is_symmetric(node.op) && nodes[operands[1]].digest < nodes[operands[0]].digest)
    std::swap(operands[0], operands[1]);
  return operands;
}

std::vector<Signature> sign_nodes(const Graph& graph, std::span<const Signature> networks) {
  std::vector<Signature> nodes;
  nodes.reserve(graph.nodes.size());
  for (const Node& node : graph.nodes) {
    const auto& [op, index, args, origin] = node;
    Digester all(name_of(op), args.size());
    bool loose = false;
    for (const NodeId operand : operands_of(node, nodes)) {
      all.add(nodes[operand].digest);
      loose = loose || nodes[operand].loose;
    }
    if (op == Op::constant) {
      all.add(graph.constants[index]);
      loose = is_loose(graph.constants[index]);
    } else if (op == Op::network) {
      all.add(networks[index].digest);
      loose = loose || networks[index].loose;
    } else {
      all.add(index);
    }
    nodes.push_back({all.digest(), loose});
  }
  return nodes;
}

/// `digest`, and if `roots` read twins, also which of them each reference means.
Digest with_twins(const Digest& digest, const Graph& graph, std::span<const Signature> nodes,
                  std::vector<NodeId> roots) {
  std::map<Digest, std::size_t> seen;
  std::vector<std::size_t> ranks(nodes.size());  // Among its twins, from 1, in the order they are reached.
  std::vector<std::size_t> references;
  for (std::vector<NodeId> pending = std::move(roots); !pending.empty();) {
    const NodeId id = pending.back();
    pending.pop_back();
    if (!nodes[id].loose) continue;
    if (ranks[id] == 0) {
      ranks[id] = ++seen[nodes[id].digest];
      std::ranges::copy(operands_of(graph.nodes[id], nodes), std::back_inserter(pending));
    }
    references.push_back(ranks[id]);
  }
  const bool any = std::ranges::any_of(references, [](std::size_t rank) { return rank > 1; });
  return any ? Digester(digest, references).digest() : digest;
}

Signature sign_activation(const Activation& activation, Twins twins) {
  const auto& [kind, name, graph] = activation;
  if (kind != Activation::Kind::custom) return {Digester(static_cast<int>(kind)).digest()};
  const std::vector<Signature> nodes = sign_nodes(graph, {});
  Signature result = nodes.back();
  if (twins == Twins::told_apart)
    result.digest = with_twins(result.digest, graph, nodes, {static_cast<NodeId>(nodes.size() - 1)});
  return result;
}

/// Of the layers that the analysis sees, which the file's checksum alone would not fix. Networks and
/// activations have no twins of their own: a proof encloses each call and each neuron by itself.
Signature sign_network(const Network& network, Twins twins) {
  std::vector<Signature> functions;
  functions.reserve(network.activations.size());
  for (const Activation& activation : network.activations)
    functions.push_back(sign_activation(activation, twins));
  Digester all;
  bool loose = std::ranges::any_of(functions, &Signature::loose);
  for (const auto& [inputs, outputs, weights, bias, weight_radius, bias_radius, activations, radii] :
       network.layers) {
    Digester layer(inputs, outputs, weights, bias, weight_radius, bias_radius);
    for (const std::uint32_t activation : activations) layer.add(functions[activation].digest);
    if (network.is_float32()) layer.add(Digester(radii, network.float32_limit).digest());
    all.add(layer.digest());
    loose = loose || weight_radius > 0 || bias_radius > 0;
  }
  return {all.digest(), loose};
}

std::vector<Signature> sign_nodes(const Graph& graph, const Model& model, Twins twins) {
  std::vector<Signature> networks;
  networks.reserve(model.networks.size());
  for (const Network& network : model.networks) networks.push_back(sign_network(network, twins));
  return sign_nodes(graph, networks);
}

Digest digest_model(const Model& model, Twins twins) {
  const auto& [path, source, imports, graph, origins, states, params, disturbances, inputs, networks,
               assumptions, discrete, plant, events, surfaces, switches, period, horizon, forever, specs,
               observables, settings, uncorrected, written_out] = model;
  const std::vector<Signature> nodes = sign_nodes(graph, model, twins);
  std::vector<NodeId> roots;
  const auto root = [&](NodeId id) { return nodes[roots.emplace_back(id)].digest; };
  Digester all(states, params, disturbances, discrete, period, horizon, inputs.size(), specs.size());
  for (const NodeId law : plant) all.add(root(law));
  for (const auto& [name, initial, next] : inputs) all.add(Digester(initial, root(next)).digest());
  for (const auto& [name, text, kind, condition, from, to, samples_only, earliest, latest, until, endless,
                    lasting] : specs) {
    all.add(Digester(static_cast<int>(kind), root(condition), from, to, samples_only).digest());
    if (forever) all.add(Digester(std::string_view("forever"), endless, lasting).digest());
    if (until) all.add(Digester(std::string_view("until"), root(until->before)).digest());
  }
  for (std::size_t i = 0; i < states.size(); ++i) {
    if (const std::optional<NodeId> start = states[i].start) all.add(Digester(i, root(*start)).digest());
  }
  for (const auto& [condition, targets, values, origin] : events) {
    all.add(Digester(root(condition), targets).digest());
    for (const NodeId value : values) all.add(root(value));
  }
  if (!assumptions.empty()) all.add(root(assumptions.back().condition));
  return twins == Twins::told_apart ? with_twins(all.digest(), graph, nodes, std::move(roots)) : all.digest();
}

}  // namespace

std::vector<Digest> node_digests(const Graph& graph, const Model& model) {
  std::vector<Digest> digests(graph.nodes.size());
  std::ranges::transform(sign_nodes(graph, model, Twins::confused), digests.begin(), &Signature::digest);
  return digests;
}

Digest first_release_digest(const Model& model) {
  const std::vector<Model>& others = model.uncorrected.empty() ? model.written_out : model.uncorrected;
  return digest_model(others.empty() ? model : others.front(), Twins::confused);
}

Digest digest_without_times(const Model& model) {
  return digest_model(model.written_out.empty() ? model : model.written_out.front(), Twins::told_apart);
}

Identity identity_of(const Model& model, const AnalysisOptions& options) {
  const auto& [order, symbols, tolerance, effort, split, fit] = model.settings;
  Digester all(digest_without_times(model));
  for (const Spec& spec : model.specs)
    all.add(Digester(spec.earliest.num, spec.earliest.den, spec.latest.num, spec.latest.den).digest());
  return {all.digest(),
          {options.full || model.specs.empty(), options.split && split, options.order ? options.order : order,
           symbols, tolerance, fit}};
}

}  // namespace nncs
