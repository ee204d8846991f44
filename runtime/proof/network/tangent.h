#pragma once

#include "runtime/proof/network/propagator.h"

namespace nncs {

/// Carries Taylor models through a network, and then any rates of change of theirs. A layer's rates are its
/// weights times the earlier rates, times the slopes of its activations. They have the columns of the values,
/// and then symbols of their own.
class Tangent {
 public:
  Tangent(Space& space, const Model& model, const std::vector<PackedNetwork>& networks, std::size_t network);

  /// Like `Propagator::run`, and keeps the slopes.
  bool run(std::span<const Signal> inputs, const Rows& outputs, Interval* ranges);
  /// Whether the last run succeeded, with the symbols that are in use now.
  [[nodiscard]] bool can_push() const { return symbols_ == values_.space_.symbols(); }
  /// Writes the outputs' rates, in the places after those of their values. False unless `can_push`.
  bool push(std::span<const Signal> rates, const Rows& outputs, Interval* ranges);
  [[nodiscard]] const std::vector<double>& blame() const { return values_.blame(); }

 private:
  /// Of one layer's activations, up to a sign and a shift.
  struct Slopes : Propagator::Neurons {
    int common = 0;  ///< The columns that the layer before has too.
  };

  bool run_layer(const PackedLayer& layer, Slopes& slopes);
  bool push_layer(const PackedLayer& layer, Slopes& slopes);
  bool activate(const PackedLayer& layer, int block, Slopes& slopes, double* scratch);
  bool slopes_one_by_one(const Layer& layer, int block, Slopes& slopes);
  LayerRounding multiply(Propagator& side, const PackedLayer& layer, int own_symbols);
  [[nodiscard]] BlockProduct shape(int common) const;

  std::size_t network_;
  Propagator values_;
  Propagator rates_;
  std::vector<MonomialPair> pairs_;
  std::vector<Slopes> slopes_;
  int symbols_ = -1;
};

}  // namespace nncs
