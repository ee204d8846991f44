#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "frontend/network/reader.h"
#include "model/error.h"

namespace nncs::fuzz {

inline void require(bool holds, const char* promise) {
  if (holds) return;
  std::fprintf(stderr, "broken promise: %s\n", promise);
  std::abort();
}

inline void check_activation(const Activation& activation) {
  const Graph& graph = activation.graph;
  require(activation.kind != Activation::Kind::custom || !graph.nodes.empty(),
          "a custom activation has a graph");
  for (NodeId id = 0; id < graph.nodes.size(); ++id) {
    const Node& node = graph.nodes[id];
    require(node.op == Op::constant || (node.op >= Op::argument && node.op <= Op::max),
            "only scalar operations");
    require(node.op != Op::constant || node.index < graph.constants.size(), "constants exist");
    require(std::ranges::all_of(node.args, [&](NodeId arg) { return arg < id; }), "operands come first");
  }
  for (const Number& constant : graph.constants) {
    require(std::isfinite(constant.bounds.lo) && std::isfinite(constant.bounds.hi), "constants are finite");
  }
}

/// Everything that model/network.h promises.
inline void check_network(const Network& network) {
  require(!network.layers.empty(), "there is a layer");
  const auto finite = [](double value) { return std::isfinite(value); };
  int width = network.inputs();
  for (const Layer& layer : network.layers) {
    const auto outputs = static_cast<std::size_t>(layer.outputs);
    require(width > 0 && layer.inputs == width && layer.outputs > 0, "the layers form a chain");
    require(layer.weights.size() == outputs * width && layer.bias.size() == outputs &&
                layer.activations.size() == outputs,
            "the sizes agree");
    require(std::ranges::all_of(layer.weights, finite) && std::ranges::all_of(layer.bias, finite),
            "weights are finite");
    require(finite(layer.weight_radius) && finite(layer.bias_radius), "radii are finite");
    require(std::ranges::max(layer.activations) < network.activations.size(), "activations exist");
    require(layer.radii.size() == (network.is_float32() ? outputs * layer.radii_per_output() : 0),
            "float32 alone has radii");
    require(
        std::ranges::all_of(layer.radii, [](double radius) { return radius >= 0 && std::isfinite(radius); }),
        "those are finite");
    width = layer.outputs;
  }
  for (const auto& [kind, first, count] : network.readouts)
    require(count > 0 && first + count <= static_cast<std::uint32_t>(network.outputs()),
            "readouts read outputs");
  for (const WholeInput& input : network.whole_inputs)
    require(input.index < static_cast<std::uint32_t>(network.inputs()), "whole inputs exist");
  std::ranges::for_each(network.activations, check_activation);
}

/// A reader gives a well-formed network or an `InputError`.
template <class Read>
int read_or_refuse(const std::uint8_t* data, std::size_t size, Read read) {
  try {
    check_network(read(std::string_view(reinterpret_cast<const char*>(data), size)));
  } catch (const InputError& error) {
    require(*error.what() != '\0', "a refusal gives its cause");
  }
  return 0;
}

/// Through the front door, so that decoding and the choice of the format are tried too.
inline int read_as_file(const std::uint8_t* data, std::size_t size) {
  for (const bool float32 : {false, true}) {
    read_or_refuse(data, size, [&](std::string_view bytes) {
      return parse_network(bytes, "no such folder/network", {}, nullptr, {.float32 = float32});
    });
  }
  return 0;
}

}  // namespace nncs::fuzz
