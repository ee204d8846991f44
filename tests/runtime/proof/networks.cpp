#include "tests/runtime/proof/networks.h"

namespace nncs {

Model with_weights(Draw& draw, const Rig& rig, RigNetwork index, int hidden) {
  Model model = rig.model;
  Graph swish = unary_graph(Op::sigmoid);
  swish.add(Op::mul, {0, 1});
  using Kind = Activation::Kind;
  for (Network& network : model.networks) {
    network.activations = {
        {Kind::linear}, {Kind::relu}, {Kind::sigmoid}, {Kind::tanh}, {Kind::custom, "swish", swish}};
    for (Layer& layer : network.layers) {
      layer.weights.resize(static_cast<std::size_t>(layer.inputs) * layer.outputs);
      layer.bias.resize(layer.outputs);
      layer.activations.resize(layer.outputs);
    }
  }
  for (Layer& layer : model.networks[index].layers) {
    for (double& weight : layer.weights) weight = draw.uniform() / std::sqrt(layer.inputs);
    for (double& bias : layer.bias) bias = draw.uniform(-0.5, 0.5);
    for (std::uint32_t& activation : layer.activations)
      activation = hidden == any_neuron ? draw.below(any_neuron) : hidden;
  }
  return model;
}

std::vector<Real> reference_outputs(const Network& network, std::vector<Real> values, double side) {
  for (const Layer& layer : network.layers) {
    Real total;
    for (const Real& value : values) total += value;
    std::vector<Real> next(layer.outputs, (total * layer.weight_radius + layer.bias_radius) * side);
    for (int j = 0; j < layer.outputs; ++j) {
      Real& x = next[j];
      x += layer.bias[j];
      for (int k = 0; k < layer.inputs; ++k) x += layer.weights[j * layer.inputs + k] * values[k];
      if (layer.activations[j] == relu_neuron) x = reference(Op::relu, x);
      if (layer.activations[j] == sigmoid_neuron) x = reference(Op::sigmoid, x);
      if (layer.activations[j] == tanh_neuron) x = reference(Op::tanh, x);
      if (layer.activations[j] == swish_neuron) x = x * reference(Op::sigmoid, x);
    }
    values = next;
  }
  return values;
}

std::vector<Buffer> inputs_around(Draw& draw, const Space& space, int count, double size, double half) {
  std::vector<Buffer> rows(count);
  for (Buffer& row : rows) row = row_around(draw, space, size * draw.uniform(), half);
  return rows;
}

}  // namespace nncs
