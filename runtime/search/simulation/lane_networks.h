#pragma once

#include <optional>
#include <span>
#include <vector>

#include "runtime/proof/network/packed.h"
#include "runtime/search/simulation/lane_program.h"

namespace nncs {

/// Runs a model's networks in floating point through the dense kernels, one column per call and trajectory.
class LaneNetworks {
 public:
  /// The arguments must outlive this object.
  LaneNetworks(const Model& model, const std::vector<PackedNetwork>& networks, const KernelTable& kernels);

  /// Computes the first outputs of some `network` nodes that are alike, as a `LaneProgram::NetworkCall`.
  void run(std::size_t network, std::size_t calls, std::span<const LaneValues> inputs,
           std::span<LaneValues> outputs);

 private:
  void run_with_rates(std::size_t network, std::span<const LaneValues> inputs, std::span<LaneValues> outputs);
  void run_plainly(std::size_t network, std::size_t calls, std::span<const LaneValues> inputs,
                   std::span<LaneValues> outputs);
  void use_columns(std::size_t columns);
  double& neuron(std::size_t index, std::size_t column) {
    return neurons_[index / lanes * columns_ + column][index % lanes];
  }
  std::span<const DenseInput> live_inputs(const PackedLayer& layer);
  void multiply(const PackedLayer& layer);
  void activate(std::size_t network, const PackedLayer& layer);
  void activate_neuron(std::size_t network, std::size_t activation, std::size_t index,
                       std::size_t first_column);

  const Model& model_;
  const std::vector<PackedNetwork>& networks_;
  const KernelTable& kernels_;
  LaneFunction apply_;
  /// Per network and activation, made when first needed.
  std::vector<std::vector<std::optional<LaneProgram>>> activations_;
  std::size_t columns_ = 0;          ///< One per call and trajectory.
  std::vector<LaneValues> neurons_;  ///< [block][column], one neuron per lane.
  std::vector<LaneValues> next_;
  std::vector<DenseInput> every_input_;
  std::vector<DenseInput> live_;
  std::vector<LaneValues> nudged_;
  std::vector<LaneValues> results_;
};

}  // namespace nncs
