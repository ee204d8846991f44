#pragma once

#include <cstddef>
#include <functional>
#include <string_view>
#include <vector>

#include "frontend/network/circuit/circuit.h"

// The readers of text formats. Each takes decoded text and throws an `InputError` that names the line but not
// the file.
namespace nncs {

/// Gives the activations for a file that names none, from its number of layers.
using ActivationSource = std::function<std::vector<Activation>(std::size_t layers)>;

/// POLAR text; Sherlock text, which is the same without activations; or RINO text, which has each hidden
/// layer's activation before its size.
Network read_polar(std::string_view text, const ActivationSource& unnamed, Circuit& circuit);

Network read_nnet(std::string_view text, Circuit& circuit);

Network read_verisig(std::string_view text, Circuit& circuit);

}  // namespace nncs
