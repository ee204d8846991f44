#include <doctest/doctest.h>

#include "runtime/proof/network/propagator.h"
#include "runtime/proof/network/tangent.h"
#include "tests/runtime/proof/networks.h"

namespace nncs {
namespace {

/// Returns the largest radius of an output, or infinity if the propagation gives up.
double check_network(Draw& draw, Space& space, const Model& model, RigNetwork index,
                     const std::vector<Buffer>& rows, int trials) {
  const Network& network = model.networks[index];
  const std::vector<PackedNetwork> packed = pack_networks(model);
  Propagator propagator(space, model, packed);
  const Rows outputs(network.outputs(), space.stride());
  std::fill_n(outputs[0].data(), network.outputs() * space.stride(), NAN);
  std::vector<Interval> ranges(network.outputs());
  // A run that overflows leaves NaN in the buffers.
  std::vector<Signal> signals(rows.size(), {{}, entire});
  expect(!propagator.run(index, signals, outputs, ranges.data(), nullptr), "overflow is reported");
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const bool is_constant = rows[k][row_spread] + rows[k][row_symbol_norm] == 0;
    signals[k] = {is_constant && draw.one_in(2) ? ConstRow() : view(rows[k]),
                  draw.one_in(8) && !is_constant ? entire : space.range(view(rows[k]))};
  }

  if (!propagator.run(index, signals, outputs, ranges.data(), draw.one_in(2) ? &backward_workers : nullptr))
    return infinity;
  for (int trial = 0; trial < trials; ++trial) {
    const Place place = random_place(draw, space);
    std::vector<Real> inputs(rows.size());
    for (std::size_t k = 0; k < rows.size(); ++k)
      inputs[k] = member_at(draw, space.layout(), view(rows[k]), place);
    const std::vector<Real> truth = reference_outputs(network, inputs, draw.sign());
    for (std::size_t j = 0; j < truth.size(); ++j) {
      expect_in(truth[j], ranges[j], "an output");
      expect_encloses(space.layout(), outputs[j], place, truth[j], "an output");
    }
  }
  double largest = 0;
  for (int j = 0; j < network.outputs(); ++j) {
    ConstRow row = outputs[j];
    expect(std::isfinite(row.magnitude()), "a finite output");
    expect_measured(space, row);
    largest = std::max<double>(largest, row.radius());
  }
  return largest;
}

std::vector<Buffer> exact_inputs(Draw& draw, const Space& space, int count, double size, double half) {
  std::vector<Buffer> rows = inputs_around(draw, space, count, size, half);
  for (Buffer& row : rows) {
    row[row_radius] = 0;
    space.measure(view(row));
  }
  return rows;
}

TEST_CASE("networks of odd sizes enclose their outputs") {
  for_all(400, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Space space = choose_space(rig);
    const RigNetwork index = Draw::choose(0, 4) == 4 ? odd_network : small_network;
    Model model = with_weights(draw, rig, index, Draw::choose(0, any_neuron));
    model.settings.fit =
        Draw::choose(0, 1) == 0 ? FitFamily::minimax : static_cast<FitFamily>(Draw::choose(1, 2));
    for (Layer& layer : model.networks[index].layers) {
      const double gain = draw.one_in(4) ? draw.scale() : 1;
      for (double& weight : layer.weights) weight *= gain;
      if (draw.one_in(4)) std::ranges::fill(layer.bias, 0.0);
      if (draw.one_in(6)) layer.weight_radius = draw.size(-50, -4);
      if (draw.one_in(6)) layer.bias_radius = draw.size(-50, -4);
    }
    const double size = draw.scale();
    const double half = draw.one_in(5) ? 0 : size * draw.size(-20, 0);
    check_network(draw, space, model, index,
                  inputs_around(draw, space, model.networks[index].inputs(), size, half), 3);
  });
}

TEST_CASE("networks enclose their outputs whatever directions stand for the symbols") {
  for_all(300, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Tuning tuning = default_tuning;
    tuning.direction_cost = -1e9;
    tuning.coupled_columns = draw.one_in(2) ? 0 : 100;
    tuning.few_inputs = draw.one_in(2) ? 0 : 1000;
    tuning.negligible_direction = draw.uniform(0, 0.5);
    if (draw.one_in(2)) tuning.carried_symbols = Draw::choose(0, 40);
    if (draw.one_in(2)) tuning.widest_rotated_layer = 0;
    Space space(rig.kernels, rig.layout, 128, tuning);
    space.use_symbols(Draw::choose(1, 8), 4);
    const Model model = with_weights(draw, rig, small_network, Draw::choose(0, any_neuron));
    const auto draw_inputs = draw.one_in(3) ? inputs_around : exact_inputs;
    const std::vector<Buffer> rows =
        draw_inputs(draw, space, model.networks[small_network].inputs(), 1, draw.size(-12, 0));
    expect_at_most(check_network(draw, space, model, small_network, rows, 6), 100, "the radius");
  });
}

TEST_CASE("networks enclose the rates of their outputs") {
  for_all(300, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Space space = choose_space(rig);
    const RigNetwork index = Draw::choose(0, 4) == 4 ? odd_network : small_network;
    const int hidden = Draw::choose(0, any_neuron);
    const Model model = with_weights(draw, rig, index, hidden);
    const Network& network = model.networks[index];
    const std::size_t size = network.inputs();
    const std::size_t count = network.outputs();
    const double half = draw.one_in(5) ? 0 : draw.size(-12, 1);
    std::vector<Buffer> rows = inputs_around(draw, space, network.inputs(), 1, half);
    const double rates_half = draw.one_in(2) ? half : 1;
    std::ranges::move(inputs_around(draw, space, network.inputs(), 1, rates_half), std::back_inserter(rows));
    std::vector<Signal> signals;
    signals.reserve(rows.size());
    for (const Buffer& row : rows) signals.push_back({view(row), space.range(view(row))});
    const std::vector<PackedNetwork> packed = pack_networks(model);
    const Rows outputs(2 * count, space.stride());
    std::vector<Interval> ranges(2 * count);
    Tangent tangent(space, model, packed, index);
    expect(!tangent.push(std::span(signals).last(size), outputs, ranges.data()),
           "no rates before the values");
    expect(tangent.run(std::span(signals).first(size), outputs, ranges.data()), "the values");
    // The slopes serve any number of rates.
    for (const auto rates : {std::span(signals).first(size), std::span(signals).last(size)})
      expect(tangent.push(rates, outputs, ranges.data()), "the rates");
    space.count_symbols(space.symbols() + 1);
    expect(!tangent.push(std::span(signals).last(size), outputs, ranges.data()), "no rates in other symbols");
    space.count_symbols(space.symbols() - 1);
    if (hidden != relu_neuron && hidden != any_neuron && half < 0.05)
      expect_at_most(outputs[count].radius(), 1e-9 + 300 * (half + rates_half), "the radius");
    for (int trial = 0; trial < 3; ++trial) {
      const Place place = random_place(draw, space);
      std::vector<Real> here(size);
      std::vector<Real> ahead(size);
      for (std::size_t k = 0; k < size; ++k) {
        here[k] = member_at(draw, space.layout(), view(rows[k]), place);
        ahead[k] = here[k] + member_at(draw, space.layout(), view(rows[size + k]), place) * 0x1p-110;
      }
      here = reference_outputs(network, here, 0);
      ahead = reference_outputs(network, ahead, 0);
      for (std::size_t j = 0; j < 2 * count; ++j) {
        const Real truth = j < count ? here[j] : (ahead[j - count] - here[j - count]) * 0x1p110;
        expect_in(truth, ranges[j], "an output");
        expect_encloses(space.layout(), outputs[j], place, truth, "an output");
      }
    }
  });
}

TEST_CASE("networks that are linear lose their rounding and no more") {
  for_all(60, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Space space = choose_space(rig);
    const RigNetwork index = Draw::choose(0, 1) == 0 ? small_network : odd_network;
    Model model = with_weights(draw, rig, index, linear_neuron);
    // With nothing at the centre, no other allowance can stand in for the products' rounding.
    for (Layer& layer : model.networks[index].layers) std::ranges::fill(layer.bias, 0.0);
    const std::vector<Buffer> rows = exact_inputs(draw, space, model.networks[index].inputs(), 0, 1);
    expect_at_most(check_network(draw, space, model, index, rows, 2), 1e-11, "the radius");
  });
}

TEST_CASE("networks that are smooth lose the square of a small input's width at most") {
  for_all(60, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Space space = choose_space(rig);
    const Model model = with_weights(draw, rig, odd_network, Draw::choose(sigmoid_neuron, swish_neuron));
    const double half = draw.size(-24, -8);
    const std::vector<Buffer> rows = exact_inputs(draw, space, 9, 1, half);
    expect_at_most(check_network(draw, space, model, odd_network, rows, 1), 10 * half * half + 1e-11,
                   "the radius");
  });
}

TEST_CASE("networks past the limit on neuron symbols keep every neuron's error") {
  for_all(40, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Tuning tuning = default_tuning;
    if (draw.one_in(2)) tuning.widest_rotated_layer = 0;
    Space space(rig.kernels, rig.layout, 128, tuning);
    space.use_symbols(Draw::choose(0, 8), 4);
    // All kinks lie at one input and all weights are positive, so that all errors peak together.
    Model model = with_weights(draw, rig, wide_network, linear_neuron);
    std::vector<Layer>& layers = model.networks[wide_network].layers;
    std::ranges::fill(layers[0].activations, relu_neuron);
    std::ranges::fill(layers[0].bias, 0.0);
    for (Layer& layer : layers) std::ranges::generate(layer.weights, [&] { return draw.uniform(0.5, 1); });
    const double radius = check_network(draw, space, model, wide_network, {row_around(draw, space, 0, 1)}, 4);
    expect_at_most(radius, 0.5 * 900, "the radius");
  });
}

TEST_CASE("networks carry the symbols that they do not write out to a narrow layer") {
  for_all(200, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Space space = choose_space(rig);
    Model model = with_weights(draw, rig, funnel_network, Draw::choose(0, any_neuron));
    std::vector<Layer>& layers = model.networks[funnel_network].layers;
    std::ranges::fill(layers[2].activations, linear_neuron);
    // With weights of one sign, all errors peak together.
    for (Layer& layer : std::span(layers).first(draw.one_in(2) ? layers.size() : 0)) {
      for (double& weight : layer.weights) weight = std::abs(weight);
    }
    // Such inputs are mostly radius, so that the symbols are most of what the layers carry.
    std::vector<Buffer> rows = exact_inputs(draw, space, 2, 1, draw.size(-12, 0));
    for (Buffer& row : rows) {
      row[row_radius] = draw.size(-6, 1);
      space.measure(view(row));
    }
    expect_at_most(check_network(draw, space, model, funnel_network, rows, 4), 1000, "the radius");
  });
}

TEST_CASE("networks let the symbols of two layers back cancel in a narrow layer") {
  for_all(20, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Space space = choose_space(rig);
    // The wide layer's neurons are all alike, and each output takes half of them from the other half.
    Model model = with_weights(draw, rig, funnel_network, linear_neuron);
    std::vector<Layer>& layers = model.networks[funnel_network].layers;
    std::ranges::fill(layers[0].activations, relu_neuron);
    std::ranges::fill(layers[1].weights, 1.0);
    for (std::size_t i = 0; i < layers[2].weights.size(); ++i) layers[2].weights[i] = i % 2 == 0 ? 1 : -1;
    // What is left is radii too small to become symbols. The kinks' errors would add up to about 100.
    expect_at_most(check_network(draw, space, model, funnel_network, inputs_around(draw, space, 2, 0, 1), 1),
                   0.01, "the radius");
  });
}

TEST_CASE("networks that are deep enclose their outputs") {
  for_all(12, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Space space = choose_space(rig);
    const Model model = with_weights(draw, rig, deep_network, Draw::choose(relu_neuron, tanh_neuron));
    const double half = draw.size(-5, -2);
    expect_at_most(check_network(draw, space, model, deep_network, inputs_around(draw, space, 2, 1, half), 2),
                   half, "the radius");
  });
}

TEST_CASE("dense kernels multiply within the rounding that is allowed for") {
  for_all(150, [](Draw& draw) {
    const Rig& rig = choose_rig();
    const auto index = static_cast<RigNetwork>(Draw::choose(small_network, funnel_network));
    const Model model = with_weights(draw, rig, index, linear_neuron);
    const std::vector<PackedNetwork> networks = pack_networks(model);
    const PackedLayer& packed = networks[index][draw.below(networks[index].size())];
    const Layer& layer = *packed.layer;
    const int columns = Draw::choose(1, 19);
    std::vector<DenseInput> inputs;
    std::vector<DenseSymbol> symbols;
    constexpr std::int64_t in_stride = 24 * lanes;
    Buffer in((layer.inputs + lanes - 1) / lanes * in_stride, NAN);
    const double size = std::min(draw.scale(), 1e300);
    for (std::int64_t k = 0; k < layer.inputs; ++k) {
      if (draw.one_in(4)) continue;
      inputs.push_back(
          {k / lanes * in_stride + k % lanes, k * lanes, draw.size(-3, 3), draw.uniform(), draw.size(-3, 3)});
      for (int c = 0; c < columns; ++c) in[inputs.back().offset + c * lanes] = size * draw.uniform();
      if (symbols.size() < 12 && draw.one_in(2)) symbols.push_back({k * lanes, draw.size(-3, 3)});
    }
    constexpr std::int64_t out_stride = 32 * lanes;
    Buffer out(packed.blocks * out_stride, NAN);
    Buffer sides(packed.blocks * 3 * lanes, NAN);
    const DenseKernel& kernel = rig.kernels.dense[packed.kernel];
    const DenseCall call{packed.weights.data(),
                         in.data(),
                         out.data(),
                         out_stride,
                         columns,
                         inputs.data(),
                         std::ssize(inputs),
                         symbols.data(),
                         std::ssize(symbols),
                         sides.data(),
                         0,
                         kernel.tiles(packed.blocks),
                         packed.weight_stride()};
    kernel.run(&call);

    for (const int j : {0, draw.below(layer.outputs), layer.outputs - 1}) {
      auto weight = [&](std::int64_t offset) { return layer.weights[j * layer.inputs + offset / lanes]; };
      auto expect_sum = [&](double computed, const std::function<Real(const DenseInput&, double)>& term) {
        Real sum;
        Real norm;
        for (const DenseInput& input : inputs) {
          const Real part = term(input, weight(input.weight_offset));
          sum += part;
          norm += size_of_real(part);
        }
        expect(size_of_real(sum - computed) <= (norm * 0x1p-53 + 0x1p-1074) * (layer.inputs + 1), "a sum");
      };
      const double* neuron = &out[j / lanes * out_stride + j % lanes];
      for (int c = 0; c < columns; ++c)
        expect_sum(neuron[c * lanes],
                   [&](const DenseInput& x, double w) { return Real(w) * in[x.offset + c * lanes]; });
      for (std::size_t s = 0; s < symbols.size(); ++s)
        expect(neuron[(columns + s) * lanes] == weight(symbols[s].weight_offset) * symbols[s].radius,
               "a symbol");
      const double* side = &sides[j / lanes * 3 * lanes + j % lanes];
      expect_sum(side[0], [](const DenseInput& x, double w) { return Real(std::abs(w)) * x.slack; });
      expect_sum(side[lanes], [](const DenseInput& x, double w) { return Real(w) * x.mid; });
      expect_sum(side[2 * lanes], [](const DenseInput& x, double w) { return Real(std::abs(w)) * x.radius; });
    }
  });
}

}  // namespace
}  // namespace nncs
