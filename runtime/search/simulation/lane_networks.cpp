#include "runtime/search/simulation/lane_networks.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/unary.h"
#include "runtime/proof/lanes/approximate.h"

namespace nncs {
namespace {

/// In a narrower layer, looking for inputs that are zero costs more than multiplying by them.
constexpr int blocks_worth_a_scan = 5;
/// As a share of an input's size. Rounding and curvature then each put a rate off by about 1e-10.
constexpr double rate_nudge = 1e-5;

Op built_in_op(Activation::Kind kind) {
  if (kind == Activation::Kind::relu) return Op::relu;
  return kind == Activation::Kind::tanh ? Op::tanh : Op::sigmoid;
}

}  // namespace

LaneNetworks::LaneNetworks(const Model& model, const std::vector<PackedNetwork>& networks,
                           const KernelTable& kernels)
    : model_(model),
      networks_(networks),
      kernels_(kernels),
      apply_(lane_function(kernels.vector_width)),
      activations_(networks.size()) {
  std::size_t widest = 0;
  for (const Network& network : model.networks) {
    for (const Layer& layer : network.layers) {
      widest = std::max<std::size_t>(widest, std::max(layer.inputs, layer.outputs));
    }
  }
  widest = (widest + lanes - 1) / lanes * lanes;
  live_.resize(widest);
  every_input_.resize(widest);
}

void LaneNetworks::use_columns(std::size_t columns) {
  if (std::exchange(columns_, columns) == columns) return;
  neurons_.resize(std::max(neurons_.size(), live_.size() / lanes * columns));
  next_.resize(neurons_.size());
  for (std::int64_t k = 0; k < std::ssize(live_); ++k)
    every_input_[k] = {k / lanes * static_cast<std::int64_t>(columns) * lanes + k % lanes, k * lanes};
}

void LaneNetworks::run(std::size_t network, std::size_t calls, std::span<const LaneValues> inputs,
                       std::span<LaneValues> outputs) {
  const std::size_t in = inputs.size() / calls;
  const std::size_t out = outputs.size() / calls;
  if (std::cmp_equal(in, model_.networks[network].inputs()))
    return run_plainly(network, calls, inputs, outputs);
  for (std::size_t call = 0; call < calls; ++call)
    run_with_rates(network, inputs.subspan(call * in, in), outputs.subspan(call * out, out));
}

// Rates are central differences.
void LaneNetworks::run_with_rates(std::size_t network, std::span<const LaneValues> inputs,
                                  std::span<LaneValues> outputs) {
  const auto size = static_cast<std::size_t>(model_.networks[network].inputs());
  const std::size_t count = std::min<std::size_t>(outputs.size(), model_.networks[network].outputs());
  run_plainly(network, 1, inputs.first(size), outputs.first(count));
  const std::span<LaneValues> rates = outputs.subspan(count);
  if (rates.empty()) return;
  LaneValues fastest = in_every_lane(1e-100);
  for (std::size_t k = 0; k < size; ++k)
    fastest = per_lane(
        [](double most, double x, double rate) { return std::max(most, std::abs(rate) / (1 + std::abs(x))); },
        fastest, inputs[k], inputs[size + k]);
  std::ranges::fill(rates, LaneValues{});
  nudged_.resize(size);
  results_.resize(rates.size());
  for (const double nudge : {rate_nudge, -rate_nudge}) {
    for (std::size_t k = 0; k < size; ++k)
      nudged_[k] = per_lane([nudge](double x, double rate, double most) { return x + nudge * rate / most; },
                            inputs[k], inputs[size + k], fastest);
    run_plainly(network, 1, nudged_, results_);
    for (std::size_t j = 0; j < rates.size(); ++j)
      rates[j] = per_lane([nudge](double sum, double y, double most) { return sum + y * most / (2 * nudge); },
                          rates[j], results_[j], fastest);
  }
}

void LaneNetworks::run_plainly(std::size_t network, std::size_t calls, std::span<const LaneValues> inputs,
                               std::span<LaneValues> outputs) {
  use_columns(calls * lanes);
  const std::size_t in = inputs.size() / calls;
  const std::size_t out = outputs.size() / calls;
  for (std::size_t call = 0; call < calls; ++call) {
    LaneValues undefined{};  // Zero or NaN; an activation that saturates might lose a NaN.
    for (std::size_t k = 0; k < in; ++k) {
      for (std::size_t c = 0; c < lanes; ++c)
        undefined[c] += (neuron(k, call * lanes + c) = inputs[call * in + k][c]) * 0.0;
    }
    std::ranges::fill(outputs.subspan(call * out, out), undefined);
  }
  for (const PackedLayer& layer : networks_[network]) {
    multiply(layer);
    activate(network, layer);
  }
  for (std::size_t j = 0; j < outputs.size(); ++j) {
    for (std::size_t c = 0; c < lanes; ++c) outputs[j][c] += neuron(j % out, j / out * lanes + c);
  }
}

// Nearby trajectories switch off the same ReLUs, and those then cost nothing.
std::span<const DenseInput> LaneNetworks::live_inputs(const PackedLayer& layer) {
  const std::int64_t inputs = layer.layer->inputs;
  if (layer.blocks < blocks_worth_a_scan) return std::span(every_input_).first(inputs);
  std::size_t count = 0;
  for (std::int64_t first = 0; first < inputs; first += lanes) {
    LaneValues size{};
    for (const LaneValues& column : std::span(neurons_).subspan(first / lanes * columns_, columns_))
      size = per_lane([](double sum, double x) { return sum + std::abs(x); }, size, column);
    for (std::int64_t k = first; k < std::min(inputs, first + lanes); ++k) {
      live_[count] = every_input_[k];
      count += size[k - first] != 0 ? 1 : 0;
    }
  }
  return std::span(live_).first(count);
}

void LaneNetworks::multiply(const PackedLayer& layer) {
  const std::span<const DenseInput> inputs = live_inputs(layer);
  const DenseKernel& kernel = kernels_.dense[layer.kernel];
  const DenseCall call{.weights = layer.weights.data(),
                       .in = neurons_.front().data(),
                       .out = next_.front().data(),
                       .out_stride = static_cast<std::int64_t>(columns_) * lanes,
                       .columns = static_cast<std::int64_t>(columns_),
                       .inputs = inputs.data(),
                       .input_count = std::ssize(inputs),
                       .last_tile = kernel.tiles(layer.blocks),
                       .weight_stride = layer.weight_stride()};
  kernel.run(&call);
  for (std::size_t block = 0; block < layer.kinds.size(); ++block) {
    LaneValues bias;
    std::copy_n(&layer.bias[block * lanes], lanes, bias.begin());
    for (std::size_t c = block * columns_; c < (block + 1) * columns_; ++c) {
      neurons_[c] = per_lane([](double x, double b) { return x + b; }, next_[c], bias);
    }
  }
}

void LaneNetworks::activate(std::size_t network, const PackedLayer& layer) {
  const std::vector<std::uint32_t>& activations = layer.layer->activations;
  for (std::size_t first = 0, last = 0; first < layer.kinds.size(); first = last) {
    const Activation::Kind kind = layer.kinds[first];
    while (last < layer.kinds.size() && layer.kinds[last] == kind) ++last;
    if (kind == Activation::Kind::custom) {
      for (std::size_t j = first * lanes; j < std::min(last * lanes, activations.size()); ++j) {
        for (std::size_t c = 0; c < columns_; c += lanes) activate_neuron(network, activations[j], j, c);
      }
    } else if (kind != Activation::Kind::linear) {
      apply_(static_cast<std::int64_t>(built_in_op(kind)), neurons_[first * columns_].data(),
             static_cast<std::int64_t>((last - first) * columns_ * lanes));
    }
  }
}

void LaneNetworks::activate_neuron(std::size_t network, std::size_t activation, std::size_t index,
                                   std::size_t first_column) {
  const std::vector<Activation>& all = model_.networks[network].activations;
  const Activation& function = all[activation];
  if (function.kind == Activation::Kind::linear) return;
  LaneValues value;
  for (std::size_t c = 0; c < lanes; ++c) value[c] = neuron(index, first_column + c);
  if (function.kind == Activation::Kind::custom) {
    activations_[network].resize(all.size());
    std::optional<LaneProgram>& program = activations_[network][activation];
    if (!program) {
      const Graph graph = without_overflow(function.graph).value_or(function.graph);
      const auto last = static_cast<NodeId>(graph.nodes.size() - 1);
      program.emplace(graph, std::vector{last}, LeafOffsets{}, apply_);
    }
    program->run(&value);
    value = program->result(0);
  } else {
    apply_(static_cast<std::int64_t>(built_in_op(function.kind)), value.data(), lanes);
  }
  for (std::size_t c = 0; c < lanes; ++c) neuron(index, first_column + c) = value[c];
}

}  // namespace nncs
