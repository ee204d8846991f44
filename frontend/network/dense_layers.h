#pragma once

#include <span>

#include "frontend/network/ports.h"
#include "frontend/network/supplied.h"
#include "model/network.h"

namespace nncs {

/// The network of these layers. `with` is empty or has an activation for each, which must be the layer's own
/// if that names one. Throws an `InputError` that names the layer, counted from 1.
Network network_of_layers(std::span<const DenseLayer> layers, const std::vector<Activation>& with,
                          const Reading& reading);

}  // namespace nncs
