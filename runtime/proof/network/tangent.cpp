#include "runtime/proof/network/tangent.h"

#include <algorithm>

namespace nncs {

void Tangent::list_pairs() {
  const Layout& layout = values_.layout_;
  for (int a = 0; a < layout.size(); ++a) {
    for (int b = a == 0 ? 1 : 0; b < layout.degree_start[layout.order - layout.monomials[a].degree + 1]; ++b)
      pairs_.push_back({layout.product(a, b), a, b});
  }
  std::ranges::stable_sort(pairs_, {}, &MonomialPair::product);
}

BlockProduct Tangent::shape(int common) const {
  return {pairs_, values_.layout_.size(), values_.layout_.order, common};
}

/// Before the activation: each slope as a line in the neuron's argument.
bool Tangent::slopes_one_by_one(std::size_t network, const Layer& layer, int block) {
  const BlockState& state = values_.next_.states[block];
  const double* arguments = values_.next_.block(block);
  Lanes rises{};
  for (int lane = 0; lane < lanes; ++lane) {
    const int j = std::min(block * lanes + lane, layer.outputs - 1);
    const Interval range{state.lo[j % lanes], state.hi[j % lanes]};
    const Activation::Kind kind = values_.model_.networks[network].activations[layer.activations[j]].kind;
    std::optional<UnaryFunction::Slopes> line = UnaryFunction::Slopes{point(1)};
    if (kind == Activation::Kind::relu) {
      line = {{range.lo > 0 ? 1.0 : 0.0, range.hi < 0 ? 0.0 : 1.0}};
    } else if (kind != Activation::Kind::linear) {
      line = values_.function_of(network, layer.activations[j]).slopes(range);
      values_.space_.work += 60.0 * values_.function_of(network, layer.activations[j]).take_evaluations();
    }
    if (!line || !is_finite(line->offset)) return false;
    const Interval rise = point(rises[lane] = line->rise);
    const Interval rounding =
        around(0, rounding_error(2, std::abs(line->rise) * (state.magnitude[lane] + tiny)));
    const Interval centre = line->offset + rise * around(arguments[lane], state.radius[lane]) + rounding;
    const Interval values = line->offset + rise * range;
    slopes_[lane] = mid(centre);
    slope_state_.radius[lane] = radius(centre);
    slope_state_.lo[lane] = values.lo;
    slope_state_.hi[lane] = values.hi;
  }
  for (int i = lanes; i < values_.next_.columns * lanes; ++i) slopes_[i] = rises[i % lanes] * arguments[i];
  return true;
}

/// Moves a block of values past its activations, and returns their slopes.
std::optional<BlockFactor> Tangent::activate(std::size_t network, const PackedLayer& layer, int block,
                                             double* scratch) {
  const KernelTable& kernels = values_.space_.kernels();
  const int columns = values_.next_.columns;
  const Activation::Kind kind = layer.kinds[block];
  const bool by_value = kind == Activation::Kind::tanh || kind == Activation::Kind::sigmoid;
  if (!by_value && !slopes_one_by_one(network, *layer.layer, block)) return std::nullopt;
  if (!values_.activate(network, layer, block, scratch)) return std::nullopt;
  BlockFactor slopes{slopes_.data(), &slope_state_, columns};
  if (by_value) {
    // tanh' = 1 - tanh^2, and sigmoid' = 1/4 - (sigmoid - 1/2)^2.
    BlockState& state = values_.next_.states[block];
    kernels.measure_block(values_.next_.block(block), columns, state.norms[0].data());
    const BlockFactor value{values_.next_.block(block), &state, columns, 1,
                            kind == Activation::Kind::tanh ? 0 : -0.5};
    values_.routines_.multiply(slope_state_, slopes_.data(), value, value, shape(columns));
    slopes.sign = -1;
    slopes.shift = kind == Activation::Kind::tanh ? 1 : 0.25;
  }
  kernels.measure_block(slopes_.data(), columns, slope_state_.norms[0].data());
  return slopes;
}

bool Tangent::run_layer(std::size_t network, const PackedLayer& layer) {
  Space& space = values_.space_;
  // Dropping symbols would part the columns that the two have in common, so no more are made instead.
  const bool promote = rates_.now_.columns - rates_.shared_columns_ < space.tuning().carried_symbols;
  const int common = values_.now_.columns;
  const LayerRounding of_values = values_.prepare(layer, promote);
  const LayerRounding of_rates = rates_.prepare(layer, promote);
  const std::int64_t tile_blocks = space.kernels().dense[layer.kernel].tile_blocks;
  for (Propagator* side : {&values_, &rates_})
    side->multiply(layer, 0, (layer.blocks + tile_blocks - 1) / tile_blocks);

  Propagator::Neurons& sums = rates_.next_;
  rates_.now_.resize(sums.count, sums.columns + values_.next_.columns - common);
  reserve(slopes_, static_cast<std::size_t>(values_.next_.columns + lanes) * lanes);
  double* scratch = reserve(values_.scratch_, values_.layout_.compose_scratch());
  alignas(64) constexpr Lanes no_bias{};
  for (int block = 0; block < layer.blocks; ++block) {
    if (!values_.bound(&layer.bias[static_cast<std::size_t>(block) * lanes], block, of_values, scratch) ||
        !rates_.bound(no_bias.data(), block, of_rates, scratch))
      return false;
    const std::optional<BlockFactor> slopes = activate(network, layer, block, scratch);
    if (!slopes) return false;
    values_.routines_.multiply(rates_.now_.states[block], rates_.now_.block(block), *slopes,
                               {sums.block(block), &sums.states[block], sums.columns}, shape(common));
    space.work += 2.0 * static_cast<double>(pairs_.size()) + 4.0 * sums.columns;
  }
  std::swap(values_.now_, values_.next_);
  return true;
}

bool Tangent::run(std::size_t network, std::span<const Signal> inputs, const Rows& outputs,
                  Interval* ranges) {
  // Rounding has no slope.
  if (values_.model_.networks[network].is_float32()) return false;
  if (pairs_.empty()) list_pairs();
  values_.load(inputs.first(inputs.size() / 2));
  rates_.load(inputs.last(inputs.size() / 2));
  values_.clear_blame();
  for (const PackedLayer& layer : values_.networks_[network]) {
    if (!run_layer(network, layer)) return false;
  }
  values_.store(outputs, ranges);
  rates_.store(outputs, ranges, values_.now_.count);
  values_.share_blame();
  return true;
}

}  // namespace nncs
