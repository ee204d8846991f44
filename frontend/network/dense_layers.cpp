#include "frontend/network/dense_layers.h"

#include <algorithm>
#include <cmath>

#include "frontend/network/circuit/circuit.h"
#include "frontend/network/formats/scanner.h"
#include "frontend/network/size_limits.h"
#include "frontend/network/wording.h"
#include "model/error.h"

namespace nncs {
namespace {

void check_dense_layer(const DenseLayer& layer, std::size_t inputs) {
  if (layer.inputs != inputs) {
    throw InputError("takes " + count_of(layer.inputs, "input") + ", but the layer before has " +
                     count_of(inputs, "output"));
  }
  if (inputs == 0 || layer.bias.empty() || layer.weights.size() != inputs * layer.bias.size())
    throw InputError("needs at least one neuron, and for each a bias and one weight per input");
  if (std::max(inputs, layer.bias.size()) > network_limits::width)
    throw InputError("is wider than the limit of " + std::to_string(network_limits::width));
  const auto finite = [](double x) { return std::isfinite(x); };
  if (!std::ranges::all_of(layer.weights, finite)) throw InputError("has a weight that is NaN or infinite");
  if (!std::ranges::all_of(layer.bias, finite)) throw InputError("has a bias that is NaN or infinite");
}

Activation dense_activation(const DenseLayer& layer, const Activation* with) {
  if (layer.activation.empty()) return with != nullptr ? *with : builtin_activation(Activation::Kind::linear);
  const std::optional<Activation> own = activation_named(layer.activation);
  if (!own) {
    throw InputError("has the unknown activation " + excerpt(layer.activation) + "; the names are " +
                     std::string(activation_names));
  }
  if (with != nullptr && (with->kind != own->kind || own->kind == Activation::Kind::custom)) {
    throw InputError("has its own activation, " + own->name + ", but `with` names " + excerpt(with->name) +
                     " for it");
  }
  return *own;
}

}  // namespace

Network network_of_layers(std::span<const DenseLayer> layers, const std::vector<Activation>& with,
                          const Reading& reading) {
  if (layers.empty()) throw InputError("has no layers");
  if (!reading.outputs.empty())
    throw InputError("is a chain of layers, which names no tensors; `output` is for ONNX only");
  if (!with.empty() && with.size() != layers.size()) {
    throw InputError("has " + count_of(layers.size(), "layer") + ", the last included, but `with` names " +
                     std::to_string(with.size()));
  }
  Circuit circuit;
  circuit.float32 = reading.float32;
  std::size_t numbers = 0;
  for (const DenseLayer& layer : layers) numbers += layer.weights.size() + layer.bias.size();
  circuit.allow_file(numbers * sizeof(double));

  std::vector<Scalar> values;
  for (std::size_t i = 0; i < layers.size(); ++i) {
    const DenseLayer& layer = layers[i];
    try {
      check_dense_layer(layer, i == 0 ? layer.inputs : values.size());
      if (i == 0) {
        values = circuit.add_inputs(layer.inputs);
        for (Scalar& value : values) value = circuit.stored(value);
      }
      values = circuit.dense(std::move(values), layer.weights, layer.bias,
                             dense_activation(layer, with.empty() ? nullptr : &with[i]));
    } catch (const InputError& error) {
      throw InputError("layer " + std::to_string(i + 1) + ": " + error.what());
    }
  }
  Network network = circuit.finish(values);
  network.format = reading.float32 ? "layers as float32" : "layers";
  return network;
}

}  // namespace nncs
