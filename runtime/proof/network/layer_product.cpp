#include <algorithm>
#include <utility>

#include "runtime/proof/network/propagator.h"

// The propagator's product of one layer's weights with its inputs.

namespace nncs {

LayerRounding Propagator::list_inputs(const Layer& layer, bool promote) {
  inputs_.resize(std::max<std::size_t>(inputs_.size(), now_.count));
  symbols_.resize(inputs_.size());
  // An output's coefficients are off by gamma times the sum of |w| times each input's magnitude, in all.
  const double gamma = roundoff(layer.inputs + 4);
  const double least_share = promote ? space_.tuning().promote_in_layer : infinity;
  double total = 0;
  std::int64_t inputs = 0;
  std::int64_t symbols = 0;
  // Which neurons are off, and which have an error, is a coin toss. So each is written, and then counted or
  // not.
  for (std::size_t k = 0; k < static_cast<std::size_t>(now_.count); ++k) {
    const BlockState& state = now_.states[k / lanes];
    const std::size_t lane = k % lanes;
    const double size = state.magnitude[lane];
    total += size;
    const auto weight_offset = static_cast<std::int64_t>(k * lanes);
    const int promoted = static_cast<int>(state.radius[lane] > least_share * state.spread[lane]);
    const double loose = state.radius[lane] * (1 - promoted);
    symbols_[symbols] = {weight_offset, state.radius[lane]};
    const double middle = 0.5 * (state.lo[lane] + state.hi[lane]);
    const double half = std::max(state.hi[lane] - middle, middle - state.lo[lane]);
    inputs_[inputs] = {static_cast<std::int64_t>(k / lanes * now_.stride + lane), weight_offset,
                       loose + gamma * (size + tiny), middle, half + gamma * (std::abs(middle) + tiny)};
    symbols += promoted;
    inputs += static_cast<int>(size != 0);
  }
  input_count_ = inputs;
  symbol_count_ = symbols;
  const auto depth =
      static_cast<double>(layer.inputs + now_.columns + std::ssize(deferred_.symbols) + symbols + 24);
  return {layout_.order, depth, layer.radii.empty() ? layer.weight_radius * total + layer.bias_radius : 0};
}

bool Propagator::list_sizes(double limit) {
  sizes_.clear();
  for (int k = 0; k < now_.count; ++k) {
    const BlockState& state = now_.states[k / lanes];
    const double size = magnitude(Interval{state.lo[k % lanes], state.hi[k % lanes]});
    if (!(size <= limit)) return false;
    if (size > 0) sizes_.push_back({std::int64_t{k} * lanes, size});
  }
  sizes_.push_back({std::int64_t{now_.count} * lanes, 1});
  return true;
}

LayerRounding Propagator::prepare(const PackedLayer& layer, bool promote, bool defer) {
  const LayerRounding rounding = list_inputs(*layer.layer, promote);
  const auto arriving = static_cast<int>(deferred_.symbols.size());
  if (defer && symbol_count_ > 1) {
    deferred_.layer = &layer;
    deferred_.symbols.assign(symbols_.begin(), symbols_.begin() + std::exchange(symbol_count_, 0));
    reserve(deferred_.slopes, static_cast<std::size_t>(layer.blocks) * lanes);
  }
  next_.resize(layer.layer->outputs, now_.columns + arriving + static_cast<int>(symbol_count_));
  reserve(sides_, static_cast<std::size_t>(layer.blocks) * 3 * lanes);
  block_blame_.resize(
      std::max(block_blame_.size(), static_cast<std::size_t>(layer.blocks) * layout_.variables));
  const double products = static_cast<double>(input_count_) * layer.blocks * lanes * (now_.columns + 8);
  space_.work += products / 45 + layer.blocks * (250.0 + 1.5 * next_.columns + 0.5 * layout_.sum_scratch());
  return rounding;
}

/// A deferred symbol's coefficient is r times the sum of (w slope) w', with w' the weights of the layer
/// before. That is two roundings more than a plain column has, which the layer's gamma allows for.
void Propagator::multiply_narrow(const PackedLayer& layer) {
  const auto columns = static_cast<std::size_t>(now_.columns);
  while (every_column_.size() < columns) every_column_.push_back({std::ssize(every_column_) * lanes, 1});
  routines_.multiply_narrow({layer.rows.data(), next_.count, now_.blocks(), now_.values.data(), now_.stride,
                             every_column_.data(), columns, next_.block(0)});
  if (deferred_.symbols.empty()) return;
  const std::size_t length = layer.rows.size() / next_.count;
  double* rows = reserve(deferred_.rows, layer.rows.size());
  for (std::size_t first = 0; first < layer.rows.size(); first += length) {
    for (std::size_t k = 0; k < length; ++k) rows[first + k] = layer.rows[first + k] * deferred_.slopes[k];
  }
  routines_.multiply_narrow({rows, next_.count, now_.blocks(), deferred_.layer->weights.data(),
                             static_cast<std::size_t>(deferred_.layer->weight_stride()),
                             deferred_.symbols.data(), deferred_.symbols.size(),
                             next_.block(0) + columns * lanes});
  deferred_.symbols.clear();
}

void Propagator::multiply(const PackedLayer& layer, std::int64_t first_tile, std::int64_t last_tile) {
  // Of a narrow layer, the dense kernel writes only the new symbols and the sides.
  const std::int64_t skipped = layer.is_narrow() ? next_.columns - symbol_count_ : 0;
  if (layer.is_narrow()) multiply_narrow(layer);
  const DenseCall call{.weights = layer.weights.data(),
                       .in = now_.values.data(),
                       .out = next_.block(0) + skipped * lanes,
                       .out_stride = static_cast<std::int64_t>(next_.stride),
                       .columns = layer.is_narrow() ? 0 : now_.columns,
                       .inputs = inputs_.data(),
                       .input_count = input_count_,
                       .symbols = symbols_.data(),
                       .symbol_count = symbol_count_,
                       .sides = sides_.data(),
                       .first_tile = first_tile,
                       .last_tile = last_tile,
                       .weight_stride = layer.weight_stride()};
  space_.kernels().dense[layer.kernel].run(&call);
}

}  // namespace nncs
