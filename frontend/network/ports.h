#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace nncs {

/// What a spec asks of a network file besides its activations.
struct Reading {
  std::vector<std::string> outputs;  ///< Tensors of an ONNX graph; its own outputs if there are none.
  bool float32 = false;
};

/// A named tensor, and where its entries are among a network's inputs or among the results of a call.
struct Port {
  std::string name;
  std::string type;  ///< "float32 [1, 4]"
  std::size_t first = 0;
  std::size_t count = 0;
  /// Of an input that seems to be a recurrent state: the output that is its next value.
  std::optional<std::size_t> next;
  bool is_mask = false;  ///< Of an input that seems to say which actions are allowed.
};

/// Empty for the formats that name nothing.
struct Ports {
  std::vector<Port> inputs;
  std::vector<Port> outputs;
  std::vector<Port> inner;  ///< What the nodes between them compute from the inputs.
  std::vector<std::string> left_out;
};

/// Adds what the names suggest: `h_out` follows `h_in`, and `action_masks` is a mask. No proof rests on it.
void guess_roles(Ports& ports);

}  // namespace nncs
