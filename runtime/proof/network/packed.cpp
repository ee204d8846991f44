#include "runtime/proof/network/packed.h"

namespace nncs {
namespace {

PackedLayer pack_layer(const Network& network, const Layer& layer, int kernel) {
  const std::size_t inputs = layer.inputs;
  const std::size_t outputs = layer.outputs;
  const std::size_t blocks = (outputs + lanes - 1) / lanes;
  PackedLayer packed{&layer, kernel, static_cast<int>(blocks), Buffer(blocks * inputs * lanes),
                     Buffer(blocks * lanes)};
  for (std::size_t j = 0; j < outputs; ++j) {
    double* column = &packed.weights[j / lanes * inputs * lanes + j % lanes];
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
