#pragma once

#include <optional>
#include <span>
#include <vector>

#include "runtime/proof/network/packed.h"
#include "runtime/search/simulation/lane_program.h"

namespace nncs {

/// Runs a model's networks in floating point through the dense kernels, one trajectory per column.
class LaneNetworks {
 public:
  /// The arguments must outlive this object.
  LaneNetworks(const Model& model, const std::vector<PackedNetwork>& networks, const KernelTable& kernels);

  /// Computes the first `outputs.size()` outputs of a `network` node.
  void run(std::size_t network, std::span<const LaneValues> inputs, std::span<LaneValues> outputs);

 private:
  void run_plainly(std::size_t network, std::span<const LaneValues> inputs, std::span<LaneValues> outputs);
  std::span<const DenseInput> live_inputs(const PackedLayer& layer);
  void multiply(const PackedLayer& layer);
  void activate(std::size_t network, const PackedLayer& layer);
  void activate_neuron(std::size_t network, std::size_t activation, std::size_t neuron);

  const Model& model_;
  const std::vector<PackedNetwork>& networks_;
  const KernelTable& kernels_;
  LaneFunction apply_;
  /// Per network and activation, made when first needed.
  std::vector<std::vector<std::optional<LaneProgram>>> activations_;
  std::vector<LaneValues> neurons_;  ///< [block][trajectory], one neuron per lane.
  std::vector<LaneValues> next_;
  std::vector<DenseInput> every_input_;
  std::vector<DenseInput> live_;
  std::vector<LaneValues> nudged_;
  std::vector<LaneValues> results_;
};

}  // namespace nncs
