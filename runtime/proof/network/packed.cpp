#include "runtime/proof/network/packed.h"

#include <algorithm>

namespace nncs {
namespace {

/// Adding up the lanes of a vector costs as much as this many multiply-adds.
constexpr std::size_t lane_sum_cost = 4;

/// Empty unless a `NarrowProduct` takes fewer steps than the dense kernel.
Buffer pack_rows(const Layer& layer) {
  const std::size_t inputs = layer.inputs;
  const std::size_t outputs = layer.outputs;
  const std::size_t blocks = (inputs + lanes - 1) / lanes;
  if (outputs * (blocks + lane_sum_cost) >= inputs) return {};
  Buffer rows(outputs * blocks * lanes);
  for (std::size_t j = 0; j < outputs; ++j)
    std::copy_n(&layer.weights[j * inputs], inputs, &rows[j * blocks * lanes]);
  return rows;
}

PackedLayer pack_layer(const Network& network, const Layer& layer, int kernel) {
  const std::size_t inputs = layer.inputs;
  const std::size_t outputs = layer.outputs;
  const std::size_t blocks = (outputs + lanes - 1) / lanes;
  PackedLayer packed{&layer, kernel, static_cast<int>(blocks), {}, Buffer(blocks * lanes)};
  const auto stride = static_cast<std::size_t>(packed.weight_stride());
  packed.weights.resize(blocks * stride);
  for (std::size_t j = 0; j < outputs; ++j) {
    double* column = &packed.weights[j / lanes * stride + j % lanes];
    for (std::size_t k = 0; k < inputs; ++k) column[k * lanes] = layer.weights[j * inputs + k];
    packed.bias[j] = layer.bias[j];
    const Activation::Kind kind = network.activations[layer.activations[j]].kind;
    if (j % lanes == 0) packed.kinds.push_back(kind);
    if (packed.kinds.back() != kind) packed.kinds.back() = Activation::Kind::custom;
  }
  const std::size_t per_output = layer.radii_per_output();
  if (!layer.radii.empty()) packed.radii = Buffer(blocks * per_output * lanes);
  for (std::size_t j = 0; j < outputs && !layer.radii.empty(); ++j) {
    double* column = &packed.radii[j / lanes * per_output * lanes + j % lanes];
    for (std::size_t k = 0; k < per_output; ++k) column[k * lanes] = layer.radii[j * per_output + k];
  }
  packed.rows = pack_rows(layer);
  return packed;
}

}  // namespace

std::vector<PackedNetwork> pack_networks(const Model& model) {
  std::vector<PackedNetwork> result;
  int kernel = 0;
  for (const Network& network : model.networks) {
    PackedNetwork& packed = result.emplace_back();
    for (const Layer& layer : network.layers) packed.push_back(pack_layer(network, layer, kernel++));
  }
  return result;
}

}  // namespace nncs
