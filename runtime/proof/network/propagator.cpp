#include "runtime/proof/network/propagator.h"

#include <algorithm>
#include <atomic>
#include <numeric>

namespace nncs {
namespace {

bool has_symbols(const Signal& input) { return input.row && input.row.symbol_norm() > 0; }

/// Writes a row of the axes as a neuron's columns, one for each axis. What they leave goes to its radius.
void write_directions(const PrincipalAxes& axes, std::size_t row, double* columns, BlockState& state,
                      int lane) {
  double added = axes.residue(row);
  state.radius[lane] = add_up(state.radius[lane], added);
  for (std::size_t d = 0; d < axes.rank(); ++d) added += std::abs(columns[d * lanes] = axes.basis(d, row));
  state.magnitude[lane] = inflate(state.magnitude[lane] + added, static_cast<double>(axes.rank()) + 1);
}

}  // namespace

Propagator::Propagator(Space& space, const Model& model, const std::vector<PackedNetwork>& networks)
    : space_(space),
      layout_(space.layout()),
      model_(model),
      networks_(networks),
      routines_(lane_routines(space.kernels().vector_width)),
      blame_(space.blame_size()) {
  for (const Network& network : model.networks) functions_.emplace_back(network.activations.size());
}

void Propagator::Neurons::resize(int neurons, int column_count) {
  count = neurons;
  columns = column_count;
  // The dense kernel may touch one more tile of columns; an odd stride spreads blocks over the cache's sets.
  stride = static_cast<std::size_t>((columns + lanes) | 1) * lanes;
  reserve(values, stride * blocks());
  if (std::ssize(states) < blocks()) states.resize(blocks());
}

/// The inputs' symbols become one direction per input, where that saves columns. In a smooth network those
/// are coupled with the variables, which ReLU would gain nothing from.
void Propagator::choose_directions(std::size_t network, std::span<const Signal> inputs) {
  coupling_ = {layout_.size(), layout_.variables,
               static_cast<int>(std::ranges::count_if(inputs, has_symbols))};
  const Tuning& tuning = space_.tuning();
  bool smooth = true;
  double neurons = 0;
  double weights = 0;
  for (const PackedLayer& layer : networks_[network]) {
    smooth = smooth && std::ranges::count(layer.kinds, Activation::Kind::relu) == 0;
    neurons += layer.layer->outputs;
    weights += static_cast<double>(layer.layer->weights.size());
  }
  if (!smooth || layout_.order < 2 ||
      coupling_.columns() > tuning.coupled_columns * (layout_.size() + space_.symbols()))
    coupling_.variables = 0;
  const double saved = weights * (space_.symbols() - coupling_.directions);
  const double spent =
      (neurons + tuning.direction_cost * coupling_.directions) * coupling_.directions * space_.symbols();
  if (coupling_.variables == 0 && !(saved > spent)) coupling_ = {};
  if (coupling_.directions == 0) return;
  const int rows = coupling_.directions;
  const bool are_many = rows > tuning.few_inputs;
  // A radius would become a column of its own. Among many inputs, it would add a direction instead.
  radii_are_symbols_ = !are_many;
  const auto symbols = static_cast<std::size_t>(space_.symbols());
  const std::size_t count = symbols + (radii_are_symbols_ ? rows : 0);
  axes_.reset(rows, count);
  double* terms = reserve(expanded_, count + lanes);
  std::size_t i = 0;
  for (const Signal& input : inputs) {
    if (!has_symbols(input)) continue;
    std::fill(std::copy_n(input.row.symbols(layout_), symbols, terms), terms + count, 0.0);
    double size = input.row.symbol_norm();
    if (radii_are_symbols_) size += terms[symbols + i] = input.row.radius();
    axes_.set_row(i++, terms, size);
  }
  axes_.find(coupling_.variables > 0 || are_many, are_many ? tuning.negligible_direction : 0);
  coupling_.directions = static_cast<int>(axes_.rank());
  coupling_.rows = axes_.directions();
  coupling_.symbols = static_cast<int>(axes_.padded());
  space_.work += coupling_.directions * (rows + coupling_.variables) * (space_.symbols() + 20.0);
}

void Propagator::load(std::span<const Signal> inputs) {
  const int symbols = coupling_.directions == 0 ? space_.symbols() : 0;
  shared_columns_ = layout_.size() + symbols + coupling_.columns();
  std::size_t rotated = 0;
  deferred_.symbols.clear();
  now_.resize(static_cast<int>(inputs.size()), shared_columns_);
  std::fill_n(now_.values.begin(), now_.stride * now_.blocks(), 0.0);
  for (int j = 0; j < now_.count; ++j) {
    const auto [row, range] = inputs[j];
    double* column = now_.neuron(j);
    BlockState& state = now_.states[j / lanes];
    const int lane = j % lanes;
    state.lo[lane] = range.lo;
    state.hi[lane] = range.hi;
    if (!row) {
      *column = mid(range);
      state.radius[lane] = radius(range);
      state.magnitude[lane] = add_up(std::abs(*column), radius(range));
      state.spread[lane] = 0;
      continue;
    }
    for (const Monomial& monomial : layout_.monomials)
      *std::exchange(column, column + lanes) = row.coefficient(monomial);
    for (int s = 0; s < symbols; ++s) *std::exchange(column, column + lanes) = row.symbols(layout_)[s];

    state.radius[lane] = row.radius();
    state.magnitude[lane] = row.magnitude();
    state.spread[lane] = row.spread() + row.symbol_norm();
    if (coupling_.directions > 0 && has_symbols(inputs[j])) {
      if (radii_are_symbols_) state.radius[lane] = 0;
      write_directions(axes_, rotated++, column, state, lane);
    }
  }
}

/// Replaces the neuron symbols by their box along its principal axes. The later layers stretch a few of those
/// axes and shrink the rest, whereas a box along the neurons would wrap in every one.
void Propagator::rotate_symbols() {
  const auto count = static_cast<std::size_t>(now_.columns - shared_columns_);
  const auto symbols_of = [&](int j) { return now_.neuron(j) + std::ptrdiff_t{shared_columns_} * lanes; };
  double* row = reserve(expanded_, count);
  layer_axes_.reset(now_.count, count);
  for (int j = 0; j < now_.count; ++j) {
    for (std::size_t s = 0; s < count; ++s) row[s] = symbols_of(j)[s * lanes];
    layer_axes_.set_row(j, row, 1);
  }
  layer_axes_.find();
  for (int j = 0; j < now_.count; ++j)
    write_directions(layer_axes_, j, symbols_of(j), now_.states[j / lanes], j % lanes);
  now_.columns = shared_columns_ + static_cast<int>(layer_axes_.rank());
  space_.work += static_cast<double>(count) * now_.count * now_.count;
}

/// Moves the smallest neuron symbols into the radii, unless the layer is narrow enough to rotate them.
void Propagator::limit_symbols() {
  const int carried_symbols = space_.tuning().carried_symbols;
  if (now_.columns - shared_columns_ <= carried_symbols) return;
  if (now_.count <= std::min(space_.tuning().widest_rotated_layer, carried_symbols)) return rotate_symbols();
  ranking_.clear();
  for (int c = shared_columns_; c < now_.columns; ++c) ranking_.emplace_back(0, c);
  for (int b = 0; b < now_.blocks(); ++b) {
    for (auto& [size, c] : ranking_) {
      const double* column = now_.block(b) + static_cast<std::ptrdiff_t>(c) * lanes;
      for (int lane = 0; lane < lanes; ++lane) size -= std::abs(column[lane]);
    }
  }
  const auto dropped = ranking_.begin() + carried_symbols;
  std::ranges::nth_element(ranking_, dropped);
  std::ranges::sort(ranking_.begin(), dropped, {}, &std::pair<double, int>::second);
  for (int b = 0; b < now_.blocks(); ++b) {
    auto column = [&](int c) { return now_.block(b) + static_cast<std::ptrdiff_t>(c) * lanes; };
    Lanes radius = now_.states[b].radius;
    for (auto symbol = dropped; symbol != ranking_.end(); ++symbol) {
      for (int lane = 0; lane < lanes; ++lane) radius[lane] += std::abs(column(symbol->second)[lane]);
    }
    for (int lane = 0; lane < lanes; ++lane)
      now_.states[b].radius[lane] = inflate(radius[lane], now_.columns);
    for (int s = 0; s < carried_symbols; ++s) {
      if (ranking_[s].second != shared_columns_ + s)
        std::copy_n(column(ranking_[s].second), lanes, column(shared_columns_ + s));
    }
  }
  now_.columns = shared_columns_ + carried_symbols;
}

bool Propagator::bound_with_radii(const PackedLayer& layer, int block, const LayerRounding& rounding,
                                  double* scratch) {
  const auto first = static_cast<std::size_t>(block) * lanes;
  const double* radii = &layer.radii[first * layer.layer->radii_per_output()];
  routines_.widen(&sides_[3 * first], radii, sizes_.data(), std::ssize(sizes_));
  if (!bound(&layer.bias[first], block, rounding, scratch)) return false;
  routines_.stretch(next_.states[block], radii + (layer.layer->radii_per_output() - 1) * lanes);
  return true;
}

/// A neuron's argument in interval arithmetic, which keeps exact ends exact.
Interval Propagator::plain_range(const Layer& layer, int neuron) const {
  const auto radius_of = [&](int k, double common) {
    return layer.radii.empty() ? common : layer.radii[neuron * layer.radii_per_output() + k];
  };
  Interval sum = around(layer.bias[neuron], radius_of(layer.inputs, layer.bias_radius));
  for (int k = 0; k < layer.inputs; ++k) {
    const BlockState& state = now_.states[k / lanes];
    const double weight = layer.weights[static_cast<std::size_t>(neuron) * layer.inputs + k];
    sum = sum + around(weight, radius_of(k, layer.weight_radius)) *
                    Interval{state.lo[k % lanes], state.hi[k % lanes]};
  }
  return sum * around(1, radius_of(layer.inputs + 1, 0));
}

UnaryFunction& Propagator::function_of(std::size_t network, std::size_t activation) {
  auto& function = functions_[network][activation];
  if (!function)
    function = std::make_unique<UnaryFunction>(
        activation_graph(model_.networks[network].activations[activation]), model_.settings.fit);
  return *function;
}

/// Returns the fits' highest degree, or -1 if one is undefined.
int Propagator::fit_one_by_one(std::size_t network, const Layer& layer, int block) {
  BlockState& state = next_.states[block];
  int degree = 1;
  for (int lane = 0; lane < lanes; ++lane) {
    const int j = block * lanes + lane;
    for (int d = 0; d <= layout_.order; ++d) state.coefficients[d][lane] = d == 1 ? 1 : 0;
    state.coefficients[0][lane] = *next_.neuron(j);
    state.scale[lane] = 1;
    if (j >= layer.outputs) continue;
    const Activation& activation = model_.networks[network].activations[layer.activations[j]];
    if (activation.kind == Activation::Kind::linear) continue;
    UnaryFunction& function = function_of(network, layer.activations[j]);
    Argument<double> x{*next_.neuron(j), state.radius[lane], state.norms[block_symbol_norm][lane], {}};
    for (int d = 0; d < layout_.order; ++d) x.degree_norms[d] = state.norms[block_degree_norms + d][lane];
    x.coupled_norm = state.coupled_norm[lane];
    const Interval range{state.lo[lane], state.hi[lane]};
    std::optional<Fit> fit = function.fit(x, range, layout_.order);
    if (!fit) fit = function.fit(x, intersect(range, plain_range(layer, j)), layout_.order);
    space_.work += 60.0 * function.take_evaluations();
    if (!fit) return -1;
    for (int d = 0; d <= layout_.order; ++d) state.coefficients[d][lane] = fit->chooser.coefficients()[d];
    state.scale[lane] = fit->chooser.scale();
    state.radius[lane] = fit->chooser.remainder();
    state.magnitude[lane] = fit->chooser.magnitude();
    state.lo[lane] = fit->range.lo;
    state.hi[lane] = fit->range.hi;
    degree = std::max(degree, static_cast<int>(fit->chooser.degree()));
  }
  return degree;
}

/// Adds the bias to a block of the next layer, and completes its state. False on overflow.
bool Propagator::bound(const double* bias, int block, const LayerRounding& rounding, double* scratch) {
  BlockState& state = next_.states[block];
  double* values = next_.block(block);
  space_.kernels().measure_block(values, next_.columns, state.norms[0].data());
  if (!deferred_.symbols.empty()) {
    routines_.add_symbols(state, &deferred_.layer->weights[block * deferred_.layer->weight_stride()],
                          deferred_.symbols.data(), deferred_.symbols.size());
  }
  state.coupled_norm = {};
  if (coupling_.directions > 0)
    routines_.save_factors(state, values, coupling_, rounding, scratch + layout_.compose_scratch());
  return routines_.bound(state, values, bias, &sides_[std::size_t{3} * block * lanes], rounding);
}

bool Propagator::activate(std::size_t network, const PackedLayer& layer, int block, double* scratch) {
  const KernelTable& kernels = space_.kernels();
  BlockState& state = next_.states[block];
  double* values = next_.block(block);
  const double* saved = scratch + layout_.compose_scratch();
  const bool coupled = coupling_.directions > 0;
  const Activation::Kind kind = layer.kinds[block];
  if (kind == Activation::Kind::linear) {
    if (coupled) routines_.couple(state, values, coupling_, 0, saved);
    return true;
  }

  const bool vectorised = kind != Activation::Kind::custom && model_.settings.fit == FitFamily::minimax;
  const int degree = vectorised ? routines_.fit(state, values, kind, layout_.order)
                                : fit_one_by_one(network, *layer.layer, block);
  if (degree < 0) return false;
  const auto variables = static_cast<std::size_t>(layout_.variables);
  routines_.charge(state, values + lanes, block_blame_.data() + block * variables, variables);
  for (int lane = 0; lane < lanes && blame_.size() > variables; ++lane)
    space_.blame_pairs(blame_, values + lanes + lane, lanes,
                       state.radius[lane] / (state.spread[lane] + tiny));
  kernels.compose(values, next_.columns, state.coefficients[0].data(), state.scale.data(), degree, scratch);
  if (coupled) routines_.couple(state, values, coupling_, degree, saved);
  return true;
}

bool Propagator::finish_block(std::size_t network, const PackedLayer& layer, int block,
                              const LayerRounding& rounding, double* scratch) {
  const auto first = static_cast<std::size_t>(block) * lanes;
  const bool bounded = model_.networks[network].is_float32()
                           ? bound_with_radii(layer, block, rounding, scratch)
                           : bound(&layer.bias[first], block, rounding, scratch);
  if (!bounded || !activate(network, layer, block, scratch)) return false;
  const BlockState& state = next_.states[block];
  const bool is_linear = layer.kinds[block] == Activation::Kind::linear;
  for (int lane = 0; lane < lanes && !deferred_.symbols.empty(); ++lane)
    deferred_.slopes[first + lane] = is_linear ? 1 : state.scale[lane] * state.coefficients[1][lane];
  return true;
}

bool Propagator::run_layer(std::size_t network, std::size_t index, const Workers* workers) {
  const PackedLayer& layer = networks_[network][index];
  const bool is_last = index + 1 == networks_[network].size();
  const Network& source = model_.networks[network];
  if (source.is_float32() && !list_sizes(source.float32_limit)) return false;
  limit_symbols();
  const LayerRounding rounding =
      prepare(layer, true, !is_last && !layer.is_narrow() && networks_[network][index + 1].is_narrow());
  const DenseKernel& dense = space_.kernels().dense[layer.kernel];
  const std::int64_t tiles = dense.tiles(layer.blocks);
  const double products = static_cast<double>(input_count_) * layer.blocks * lanes * (now_.columns + 8);

  // The functions that are fitted one by one keep scratch of their own, so they stay on one thread.
  const bool divisible = workers != nullptr && !space_.tuning().blames_pairs &&
                         model_.settings.fit == FitFamily::minimax &&
                         std::ranges::count(layer.kinds, Activation::Kind::custom) == 0;
  const std::int64_t parts =
      divisible
          ? std::clamp<std::int64_t>(static_cast<std::int64_t>(products / space_.tuning().products_per_task),
                                     1, std::min<std::int64_t>(workers->threads, tiles))
          : 1;
  const int scratch_size = layout_.compose_scratch() + coupling_.scratch();
  double* scratch = reserve(scratch_, parts * scratch_size);

  std::atomic<bool> defined = true;
  auto run_part = [&](std::int64_t part) {
    for (std::int64_t tile = tiles * part / parts; tile < tiles * (part + 1) / parts; ++tile) {
      multiply(layer, tile, tile + 1);
      const auto last = std::min<std::int64_t>((tile + 1) * dense.tile_blocks, layer.blocks);
      for (auto block = static_cast<int>(tile * dense.tile_blocks); block < last; ++block) {
        if (!finish_block(network, layer, block, rounding, scratch + part * scratch_size)) defined = false;
      }
    }
  };
  if (parts > 1) {
    workers->for_each(parts, [&](std::size_t part) { run_part(static_cast<std::int64_t>(part)); });
  } else {
    run_part(0);
  }
  std::swap(now_, next_);
  return defined;
}

void Propagator::store(const Rows& outputs, Interval* ranges, std::size_t first) {
  for (int j = 0; j < now_.count; ++j) {
    Row row = outputs[first + j];
    const double* column = now_.neuron(j);
    const BlockState& state = now_.states[j / lanes];
    space_.set_constant(row, {});
    for (const Monomial& monomial : layout_.monomials)
      row.coefficient(monomial) = *std::exchange(column, column + lanes);
    double folded = state.radius[j % lanes];
    if (coupling_.directions == 0) {
      for (int s = 0; s < shared_columns_ - layout_.size(); ++s)
        row.symbols(layout_)[s] = *std::exchange(column, column + lanes);
    } else {
      double* terms = reserve(expanded_, coupling_.symbols);
      for (int v = 0; v <= coupling_.variables; ++v, column += std::ptrdiff_t{coupling_.directions} * lanes) {
        folded += axes_.combine(terms, column, lanes);
        const int kept = v == 0 ? space_.symbols() : 0;
        std::copy_n(terms, kept, row.symbols(layout_));
        folded += std::transform_reduce(terms + kept, terms + coupling_.symbols, 0.0, std::plus{},
                                        [](double term) { return std::abs(term); });
      }
    }
    for (int c = shared_columns_; c < now_.columns; ++c)
      folded += std::abs(*std::exchange(column, column + lanes));
    row.set_radius(rounded_up(folded, now_.columns + (coupling_.variables + 1.0) * (coupling_.symbols + 4)));
    space_.measure(row);
    ranges[first + j] = intersect({state.lo[j % lanes], state.hi[j % lanes]}, space_.range(row));
  }
}

bool Propagator::run(std::size_t network, std::span<const Signal> inputs, const Rows& outputs,
                     Interval* ranges, const Workers* workers) {
  choose_directions(network, inputs);
  load(inputs);
  clear_blame();
  for (std::size_t index = 0; index < networks_[network].size(); ++index) {
    if (!run_layer(network, index, workers)) return false;
  }
  store(outputs, ranges);
  share_blame();
  return true;
}

void Propagator::clear_blame() {
  std::ranges::fill(block_blame_, Lanes{});
  std::ranges::fill(blame_, 0.0);
}

void Propagator::share_blame() {
  const auto variables = static_cast<std::size_t>(layout_.variables);
  for (std::size_t i = 0; i < block_blame_.size(); i += variables) {
    for (std::size_t v = 0; v < variables; ++v)
      blame_[v] += std::reduce(block_blame_[i + v].begin(), block_blame_[i + v].end());
  }
  const double total = std::reduce(blame_.begin(), blame_.begin() + layout_.variables) + tiny;
  for (double& part : blame_) part /= total;
}

}  // namespace nncs
