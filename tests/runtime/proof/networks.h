#pragma once

#include "tests/runtime/proof/rig.h"

namespace nncs {

/// Indices into `Network::activations`.
enum Neuron : std::uint8_t {
  linear_neuron,
  relu_neuron,
  sigmoid_neuron,
  tanh_neuron,
  swish_neuron,
  any_neuron
};

/// The rig's model with weights of about 1 / sqrt(inputs) in one network, and zeros in the others.
Model with_weights(Draw& draw, const Rig& rig, RigNetwork index, int hidden);
/// With each weight and bias moved by `side` times its radius.
std::vector<Real> reference_outputs(const Network& network, std::vector<Real> values, double side);
std::vector<Buffer> inputs_around(Draw& draw, const Space& space, int count, double size, double half);

/// Claims several threads and runs the parts backwards, so that their order is seen not to matter.
inline const Workers backward_workers{3, [](std::size_t count, const auto& task) {
                                        while (count > 0) task(--count);
                                      }};

}  // namespace nncs
