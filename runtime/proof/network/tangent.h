#pragma once

#include "runtime/proof/network/propagator.h"

namespace nncs {

/// Carries Taylor models through a network together with their rates of change. A layer's rates are its
/// weights times the earlier rates, times the slopes of its activations. They have the columns of the values,
/// and then symbols of their own.
class Tangent {
 public:
  Tangent(Space& space, const Model& model, const std::vector<PackedNetwork>& networks)
      : values_(space, model, networks), rates_(space, model, networks) {}

  /// Like `Propagator::run`, with the rates after the values in both the inputs and the outputs.
  bool run(std::size_t network, std::span<const Signal> inputs, const Rows& outputs, Interval* ranges);
  [[nodiscard]] const std::vector<double>& blame() const { return values_.blame(); }

 private:
  void list_pairs();
  bool run_layer(std::size_t network, const PackedLayer& layer);
  std::optional<BlockFactor> activate(std::size_t network, const PackedLayer& layer, int block,
                                      double* scratch);
  bool slopes_one_by_one(std::size_t network, const Layer& layer, int block);
  [[nodiscard]] BlockProduct shape(int common) const;

  Propagator values_;
  Propagator rates_;
  std::vector<MonomialPair> pairs_;
  Buffer slopes_;  ///< Of one block.
  BlockState slope_state_{};
};

}  // namespace nncs
