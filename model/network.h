#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "model/graph.h"

namespace nncs {

/// A continuous function of one argument.
struct Activation {
  enum class Kind : std::uint8_t { linear, relu, sigmoid, tanh, custom };
  Kind kind = Kind::linear;
  std::string name;  ///< For display.
  /// If `custom`: the last node is the result. Only `constant`, `argument`, arithmetic, elementary
  /// functions and kinks occur.
  Graph graph;
};

/// y = activation(W x + b).
struct Layer {
  int inputs = 0;
  int outputs = 0;
  std::vector<double> weights;  ///< One row of `inputs` finite entries per output.
  std::vector<double> bias;
  double weight_radius = 0;                ///< No true weight is further than this from its entry.
  double bias_radius = 0;                  ///< Likewise for the biases.
  std::vector<std::uint32_t> activations;  ///< Per output, an index into `Network::activations`.
  /// Empty, or what covers the rounding of float32 more tightly than the two radii do. Per output: a radius
  /// for each weight, one for the bias, and last a bound on |d| in a factor 1 + d on the whole sum. Within
  /// all of these, the true numbers may differ from one evaluation to the next.
  std::vector<double> radii;

  [[nodiscard]] std::size_t radii_per_output() const { return static_cast<std::size_t>(inputs) + 2; }
};

/// An input of an integer or Boolean type, to which the caller converts its argument.
struct WholeInput {
  std::uint32_t index = 0;
  int bits = 1;  ///< 1 for a Boolean.
  bool is_signed = false;
};

/// One entry of what a call gives.
struct Readout {
  enum class Kind : std::uint8_t { value, first_largest, last_largest };
  Kind kind = Kind::value;
  /// The outputs that it is, or among which it is a position.
  std::uint32_t first = 0;
  std::uint32_t count = 1;
};

/// A chain of at least one layer. A skip connection is a run of linear neurons that copy their input.
struct Network {
  std::string name;
  std::string path;    ///< The file that was read; empty for a network written in the spec.
  std::string format;  ///< "ONNX", "POLAR text", ...
  std::string sha256;  ///< Of the file, in hexadecimal.
  std::vector<Activation> activations;
  std::vector<Layer> layers;
  std::vector<std::string> data_files;  ///< Other files that weights were read from.
  std::vector<WholeInput> whole_inputs;
  std::vector<Readout> readouts;  ///< Empty if a call gives the outputs as they are.
  /// Zero unless `as float32`. No value of the file's graph overflows while no layer's input is larger than
  /// this.
  double float32_limit = 0;

  /// The layers also cover runs in float32, so the outputs need not be continuous in the inputs.
  [[nodiscard]] bool is_float32() const { return float32_limit > 0; }

  /// It stands for a product with a constant matrix: one linear layer, with no bias.
  [[nodiscard]] bool is_matrix() const { return format == "matrix"; }
  [[nodiscard]] int inputs() const { return layers.front().inputs; }
  [[nodiscard]] int outputs() const { return layers.back().outputs; }
  /// How many entries a call gives.
  [[nodiscard]] int results() const {
    return readouts.empty() ? outputs() : static_cast<int>(readouts.size());
  }
};

}  // namespace nncs
