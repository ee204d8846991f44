#pragma once

#include "model/network.h"

namespace nncs {

/// False only if the activation has a value at every real number, as log(1 + exp(x)) has.
bool may_be_undefined(const Activation& activation);

/// False only if every neuron has a value at every input.
bool may_be_undefined(const Network& network);

}  // namespace nncs
