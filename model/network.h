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

  /// It stands for a product with a constant matrix: one linear layer, with no bias.
  [[nodiscard]] bool is_matrix() const { return format == "matrix"; }
  [[nodiscard]] int inputs() const { return layers.front().inputs; }
  [[nodiscard]] int outputs() const { return layers.back().outputs; }
};

}  // namespace nncs
