#include "runtime/proof/network/tangent.h"

#include <algorithm>

namespace nncs {
namespace {

/// tanh' = 1 - tanh^2, and sigmoid' = 1/4 - (sigmoid - 1/2)^2.
struct SlopeByValue {
  double top;
  double middle;
};

std::optional<SlopeByValue> slope_by_value(Activation::Kind kind) {
  if (kind == Activation::Kind::tanh) return SlopeByValue{1, 0};
  if (kind == Activation::Kind::sigmoid) return SlopeByValue{0.25, 0.5};
  return std::nullopt;
}

}  // namespace

Tangent::Tangent(Space& space, const Model& model, const std::vector<PackedNetwork>& networks,
                 std::size_t network)
    : network_(network),
      values_(space, model, networks),
      rates_(space, model, networks),
      slopes_(networks[network].size()) {
  const Layout& layout = space.layout();
  for (int a = 1; a < layout.size(); ++a) {
    for (int b = 1; b < layout.degree_start[layout.order - layout.monomials[a].degree + 1]; ++b)
      pairs_.push_back({layout.product(a, b), a * lanes, b * lanes});
  }
  std::ranges::stable_sort(pairs_, {}, &MonomialPair::product);
}

BlockProduct Tangent::shape(int common) const { return {pairs_, values_.layout_.order, common}; }

/// Before the activation: each slope as a line in the neuron's argument.
bool Tangent::slopes_one_by_one(const Layer& layer, int block, Slopes& slopes) {
  const BlockState& state = values_.next_.states[block];
  const double* arguments = values_.next_.block(block);
  Lanes rises{};
  for (int lane = 0; lane < lanes; ++lane) {
    const int j = std::min(block * lanes + lane, layer.outputs - 1);
    const Interval range{state.lo[j % lanes], state.hi[j % lanes]};
    const Activation::Kind kind = values_.model_.networks[network_].activations[layer.activations[j]].kind;
    std::optional<UnaryFunction::Slopes> line = UnaryFunction::Slopes{point(1)};
    if (kind == Activation::Kind::relu) {
      line = {{range.lo > 0 ? 1.0 : 0.0, range.hi < 0 ? 0.0 : 1.0}};
    } else if (kind != Activation::Kind::linear) {
      line = values_.function_of(network_, layer.activations[j]).slopes(range);
      values_.space_.work += 60.0 * values_.function_of(network_, layer.activations[j]).take_evaluations();
    }
    if (!line || !is_finite(line->offset)) return false;
    const Interval rise = point(rises[lane] = line->rise);
    const Interval rounding =
        around(0, rounding_error(2, std::abs(line->rise) * (state.magnitude[lane] + tiny)));
    const Interval centre = line->offset + rise * around(arguments[lane], state.radius[lane]) + rounding;
    const Interval values = line->offset + rise * range;
    slopes.block(block)[lane] = mid(centre);
    slopes.states[block].radius[lane] = radius(centre);
    slopes.states[block].lo[lane] = values.lo;
    slopes.states[block].hi[lane] = values.hi;
  }
  for (int i = lanes; i < values_.next_.columns * lanes; ++i)
    slopes.block(block)[i] = rises[i % lanes] * arguments[i];
  return true;
}

/// Moves a block of values past its activations, and writes their slopes.
bool Tangent::activate(const PackedLayer& layer, int block, Slopes& slopes, double* scratch) {
  const KernelTable& kernels = values_.space_.kernels();
  const std::optional<SlopeByValue> by_value = slope_by_value(layer.kinds[block]);
  if (!by_value && !slopes_one_by_one(*layer.layer, block, slopes)) return false;
  if (!values_.activate(network_, layer, block, scratch)) return false;
  if (by_value) {
    BlockState& state = values_.next_.states[block];
    kernels.measure_block(values_.next_.block(block), slopes.columns, state.norms[0].data());
    const BlockFactor value{values_.next_.block(block), &state, slopes.columns, 1, -by_value->middle};
    values_.routines_.multiply(slopes.states[block], slopes.block(block), value, value,
                               shape(slopes.columns));
  }
  kernels.measure_block(slopes.block(block), slopes.columns, slopes.states[block].norms[0].data());
  values_.space_.work += static_cast<double>(pairs_.size()) + 2.0 * slopes.columns;
  return true;
}

/// Dropping symbols would part the columns that values and rates have in common, so no more are made instead.
LayerRounding Tangent::multiply(Propagator& side, const PackedLayer& layer, int own_symbols) {
  const Space& space = side.space_;
  const LayerRounding rounding = side.prepare(layer, 2 * own_symbols < space.tuning().carried_symbols);
  side.multiply(layer, 0, space.kernels().dense[layer.kernel].tiles(layer.blocks));
  return rounding;
}

bool Tangent::run_layer(const PackedLayer& layer, Slopes& slopes) {
  slopes.common = values_.now_.columns;
  const LayerRounding rounding = multiply(values_, layer, slopes.common - values_.shared_columns_);
  slopes.resize(values_.next_.count, values_.next_.columns);
  double* scratch = reserve(values_.scratch_, values_.layout_.compose_scratch());
  for (int block = 0; block < layer.blocks; ++block) {
    if (!values_.bound(&layer.bias[static_cast<std::size_t>(block) * lanes], block, rounding, scratch) ||
        !activate(layer, block, slopes, scratch))
      return false;
  }
  std::swap(values_.now_, values_.next_);
  return true;
}

bool Tangent::push_layer(const PackedLayer& layer, Slopes& slopes) {
  const LayerRounding rounding = multiply(rates_, layer, rates_.now_.columns - slopes.common);
  Propagator::Neurons& sums = rates_.next_;
  rates_.now_.resize(sums.count, sums.columns + slopes.columns - slopes.common);
  alignas(64) constexpr Lanes no_bias{};
  for (int block = 0; block < layer.blocks; ++block) {
    if (!rates_.bound(no_bias.data(), block, rounding, values_.scratch_.data())) return false;
    const std::optional<SlopeByValue> by_value = slope_by_value(layer.kinds[block]);
    const BlockFactor slope{slopes.block(block), &slopes.states[block], slopes.columns, by_value ? -1.0 : 1.0,
                            by_value ? by_value->top : 0};
    rates_.routines_.multiply(rates_.now_.states[block], rates_.now_.block(block), slope,
                              {sums.block(block), &sums.states[block], sums.columns}, shape(slopes.common));
    rates_.space_.work += 0.5 * static_cast<double>(pairs_.size()) + sums.columns;
  }
  return true;
}

bool Tangent::run(std::span<const Signal> inputs, const Rows& outputs, Interval* ranges) {
  symbols_ = -1;
  // Rounding has no slope.
  if (values_.model_.networks[network_].is_float32()) return false;
  values_.load(inputs);
  values_.clear_blame();
  for (std::size_t l = 0; l < slopes_.size(); ++l) {
    if (!run_layer(values_.networks_[network_][l], slopes_[l])) return false;
  }
  values_.store(outputs, ranges);
  values_.share_blame();
  symbols_ = values_.space_.symbols();
  return true;
}

bool Tangent::push(std::span<const Signal> rates, const Rows& outputs, Interval* ranges) {
  if (!can_push()) return false;
  rates_.load(rates);
  for (std::size_t l = 0; l < slopes_.size(); ++l) {
    if (!push_layer(values_.networks_[network_][l], slopes_[l])) return false;
  }
  rates_.store(outputs, ranges, rates_.now_.count);
  return true;
}

}  // namespace nncs
