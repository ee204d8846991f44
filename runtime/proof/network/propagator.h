#pragma once

#include <memory>
#include <span>
#include <vector>

#include "runtime/proof/lanes/block.h"
#include "runtime/proof/network/packed.h"
#include "runtime/proof/taylor/principal_axes.h"
#include "runtime/proof/taylor/space.h"

namespace nncs {

/// A Taylor model and a range that its values lie in. Without a row, the range is all that is known.
struct Signal {
  ConstRow row;
  Interval range;
};

/// Carries Taylor models through a network layer by layer. Each neuron's remainder becomes a symbol of the
/// later layers; at the output those symbols fold into the radius.
class Propagator {
 public:
  Propagator(Space& space, const Model& model, const std::vector<PackedNetwork>& networks);

  /// Writes one row for each output, and their ranges. False if a value overflows or
  /// leaves an activation's domain. Wide layers are spread over `workers` if there are any.
  bool run(std::size_t network, std::span<const Signal> inputs, const Rows& outputs, Interval* ranges,
           const Workers* workers);

  /// For the errors of the last run's fits; see `Findings::blame`. The variables' parts add up to 1 at most.
  [[nodiscard]] const std::vector<double>& blame() const { return blame_; }

 private:
  friend class Tangent;

  /// One layer's neurons.
  struct Neurons {
    int count = 0;
    int columns = 0;
    std::size_t stride = 0;
    Buffer values;  ///< [block][column][lane]
    std::vector<BlockState> states;

    void resize(int neurons, int column_count);
    [[nodiscard]] int blocks() const { return (count + lanes - 1) / lanes; }
    double* block(std::size_t b) { return values.data() + b * stride; }
    double* neuron(int j) { return block(j / lanes) + j % lanes; }
  };

  /// The symbols that came into the last layer, if it kept only their norm. Each is that layer's weights
  /// times a radius, times each neuron's slope.
  struct Deferred {
    const PackedLayer* layer = nullptr;
    std::vector<DenseSymbol> symbols;
    Buffer slopes;  ///< [block][lane]
    Buffer rows;    ///< Those of the narrow layer that follows, times the slopes.
  };

  void choose_directions(std::size_t network, std::span<const Signal> inputs);
  void load(std::span<const Signal> inputs);

  void limit_symbols();
  void rotate_symbols();
  LayerRounding list_inputs(const Layer& layer, bool promote);
  /// Sizes the next layer. Unless `promote`, no radius becomes a symbol.
  LayerRounding prepare(const PackedLayer& layer, bool promote, bool defer = false);
  void multiply_narrow(const PackedLayer& layer);
  void multiply(const PackedLayer& layer, std::int64_t first_tile, std::int64_t last_tile);
  /// Lists the sizes of a layer's inputs. False if a run in float32 may overflow on them.
  bool list_sizes(double limit);
  /// `bound`, for a layer that has radii of its own.
  bool bound_with_radii(const PackedLayer& layer, int block, const LayerRounding& rounding, double* scratch);
  UnaryFunction& function_of(std::size_t network, std::size_t activation);
  bool finish_block(std::size_t network, const PackedLayer& layer, int block, const LayerRounding& rounding,
                    double* scratch);
  bool run_layer(std::size_t network, std::size_t index, const Workers* workers);
  bool bound(const double* bias, int block, const LayerRounding& rounding, double* scratch);
  bool activate(std::size_t network, const PackedLayer& layer, int block, double* scratch);
  [[nodiscard]] Interval plain_range(const Layer& layer, int neuron) const;
  int fit_one_by_one(std::size_t network, const Layer& layer, int block);
  void store(const Rows& outputs, Interval* ranges, std::size_t first = 0);
  void clear_blame();
  void share_blame();

  Space& space_;
  const Layout& layout_;
  const Model& model_;
  const std::vector<PackedNetwork>& networks_;
  const LaneRoutines& routines_;
  int shared_columns_ = 0;  ///< The monomials and the symbols that came with the inputs.
  Coupling coupling_;
  bool radii_are_symbols_ = false;  ///< Those of the inputs, to `axes_`.
  PrincipalAxes axes_;
  PrincipalAxes layer_axes_;
  Buffer expanded_;
  Neurons now_;
  Neurons next_;
  std::vector<DenseInput> inputs_;
  std::vector<DenseSymbol> symbols_;
  std::int64_t input_count_ = 0;  ///< Of those, the ones in use.
  std::int64_t symbol_count_ = 0;
  std::vector<DenseSymbol> every_column_;
  Deferred deferred_;
  std::vector<SizedInput> sizes_;
  Buffer sides_;
  Buffer scratch_;
  std::vector<Lanes> block_blame_;  ///< [block][variable]
  std::vector<double> blame_;
  std::vector<std::pair<double, int>> ranking_;
  std::vector<std::vector<std::unique_ptr<UnaryFunction>>> functions_;  ///< [network][activation]
};

}  // namespace nncs
