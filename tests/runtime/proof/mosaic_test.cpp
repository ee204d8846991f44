#include <doctest/doctest.h>

#include "runtime/search/cover/tiling.h"
#include "tests/runtime/proof/networks.h"

namespace nncs {
namespace {

std::vector<double> uniform_numbers(Draw& draw, std::size_t count) {
  std::vector<double> numbers(count);
  for (double& number : numbers) number = draw.uniform();
  return numbers;
}

Real weighted_sum(std::span<const double> weights, const std::vector<Real>& values) {
  Real sum;
  for (std::size_t i = 0; i < values.size(); ++i) sum += weights[i] * values[i];
  return sum;
}

std::vector<Real> point_in(Draw& draw, std::span<const Interval> box) {
  std::vector<Real> place;
  for (const Interval side : box) place.emplace_back(draw.within(side));
  return place;
}

void halve_at_random(Draw& draw, std::vector<Interval>& box) {
  Interval& side = box[draw.below(box.size())];
  (draw.one_in(2) ? side.lo : side.hi) = mid(side);
}

/// A piecewise linear network between two linear maps.
struct Sandwich {
  Sandwich(Draw& draw, const Rig& rig, RigNetwork index, bool is_exact)
      : model(with_weights(draw, rig, index, relu_neuron)),
        network(model.networks[index]),
        size(1 + draw.below(3)),
        inputs(uniform_numbers(draw, network.inputs() * (1 + size))),
        bounds(network.inputs()),
        weights(uniform_numbers(draw, network.outputs())) {
    const int linear_one_in = 1 + draw.below(6);
    for (Layer& layer : network.layers) {
      for (std::uint32_t& activation : layer.activations)
        activation = draw.one_in(linear_one_in) ? linear_neuron : relu_neuron;
      if (draw.one_in(4)) std::ranges::fill(layer.bias, 0.0);
      if (!is_exact && draw.one_in(4)) layer.weight_radius = draw.size(-50, -4);
      if (!is_exact && draw.one_in(4)) layer.bias_radius = draw.size(-50, -4);
    }
    for (Kinks::Neuron& bound : bounds) bound.radius = !is_exact && draw.one_in(4) ? draw.size(-50, -4) : 0;
  }

  Real at(Draw& draw, const std::vector<Real>& y) const {
    std::vector<Real> x;
    for (std::size_t i = 0; i < bounds.size(); ++i) {
      const auto row = std::span(inputs).subspan(i * (1 + size));
      x.push_back(weighted_sum(row.subspan(1), y) + row[0] + draw.sign() * bounds[i].radius);
    }
    return weighted_sum(weights, reference_outputs(network, x, draw.sign()));
  }

  Model model;
  Network& network;
  std::size_t size;
  std::vector<double> inputs;
  std::vector<Kinks::Neuron> bounds;
  std::vector<double> weights;
};

TEST_CASE("kinks enclose a network over ever smaller boxes, and ever more closely") {
  for_all(300, [](Draw& draw) {
    const Rig& rig = choose_rig();
    const bool is_exact = draw.one_in(2);
    const Sandwich net(draw, rig, Draw::choose(0, 2) == 2 ? odd_network : small_network, is_exact);
    expect(is_piecewise_linear(net.network), "piecewise linear");
    auto kinks = whole_network(net.network, net.size, net.inputs, net.bounds, net.weights);
    Narrower narrower(lane_routines(rig.kernels.vector_width));
    std::vector<Interval> box(net.size, {-1, 1});
    std::vector<double> slopes(net.size);
    for (int round = 0; round < 8; ++round) {
      expect(narrower.narrow(*kinks, box) == Narrower::Outcome::bounded, "bounds");
      const Interval offset = narrower.line(0, slopes);
      const std::vector<Real> y = point_in(draw, box);
      const Real truth = net.at(draw, y);
      expect_in(truth, narrower.range(0), "a reading");
      expect_in(truth - weighted_sum(slopes, y), offset, "a reading less its line");
      if (is_exact) expect_at_most(width(offset), 30 * width(std::ranges::max(box, {}, width)), "the error");
      if (!draw.one_in(4)) kinks = narrower.keep();
      for (int cuts = draw.below(4 * net.size); cuts > 0; --cuts) halve_at_random(draw, box);
    }
  });
}

TEST_CASE("kinks report overflow, and a box that misses the inputs' ranges") {
  for_all(10, [](Draw& draw) {
    const Rig& rig = choose_rig();
    Sandwich net(draw, rig, small_network, true);
    Narrower narrower(lane_routines(rig.kernels.vector_width));
    const auto outcome = [&] {
      return narrower.narrow(*whole_network(net.network, net.size, net.inputs, net.bounds, net.weights),
                             std::vector<Interval>(net.size, {-1, 1}));
    };
    net.inputs[1] = 1e300;
    expect(outcome() == Narrower::Outcome::overflow, "overflow");
    net.inputs[1] = 0;
    net.bounds[0].range = {5, 6};
    expect(outcome() == Narrower::Outcome::empty, "nothing");
  });
}

TEST_CASE("tiles bound a linear form within their fence, and no more widely than they must") {
  for_all(2000, [](Draw& draw) {
    Tile tile{.box = std::vector<Interval>(1 + draw.below(5), {-1, 1})};
    for (int cuts = draw.below(12); cuts > 0; --cuts) halve_at_random(draw, tile.box);
    const std::vector<double> tilt = uniform_numbers(draw, tile.box.size());
    const std::vector<Real> y = point_in(draw, tile.box);
    if (!draw.one_in(4)) {
      tile.fence = uniform_numbers(draw, tilt.size());
      if (draw.one_in(4)) tile.fence[0] = 0;
      // The set lies around the origin.
      if (weighted_sum(tile.fence, y) < 0)
        std::ranges::transform(tile.fence, tile.fence.begin(), std::negate());
      tile.reach = next_up(weighted_sum(tile.fence, y).nearest());
    }
    std::vector<double> where(tilt.size());
    const double bound = tile.furthest(tilt, where.data());
    expect(weighted_sum(tilt, y) <= bound, "a bound");
    const std::vector<Real> best(where.begin(), where.end());
    expect_at_most(bound - weighted_sum(tilt, best).nearest(), 1e-9, "the excess");
    if (!tile.fence.empty()) expect(weighted_sum(tile.fence, best) <= tile.reach + 1e-12, "within the fence");
  });
}

/// Cuts, fences and encloses tiles without any plan.
class RandomTiler final : public Tiler {
 public:
  explicit RandomTiler(Draw& draw) : draw_(draw) {}
  [[nodiscard]] bool wants_tiles(ConstRow /*plain*/) const override { return true; }
  [[nodiscard]] std::span<const double> weights(NodeId /*call*/) const override { return {}; }
  [[nodiscard]] std::vector<Ruler> rulers(NodeId /*call*/, std::span<const Signal> inputs) const override {
    std::vector<Ruler> rulers;
    for (const Signal& input : inputs)
      rulers.push_back({draw_.uniform(), draw_.uniform(0.5, 2) * width(input.range) + 1e-9});
    return rulers;
  }
  [[nodiscard]] std::vector<double> lay(Mosaic& mosaic, const Purpose& purpose) const override {
    const std::size_t size = mosaic.varying().size();
    mosaic.enclose({0});
    for (int step = draw_.below(purpose.is_patch ? 4 : 40); step > 0; --step) {
      mosaic.halve(draw_.below(mosaic.tiles().size()), draw_.below(size));
      mosaic.fence(draw_.below(mosaic.tiles().size()), uniform_numbers(draw_, size));
      if (draw_.one_in(2)) mosaic.enclose({draw_.bits() % mosaic.tiles().size(), 0});
    }
    std::vector<double> slopes(size * mosaic.readings());
    for (double& slope : slopes) slope = draw_.one_in(2) ? 0 : draw_.uniform();
    return slopes;
  }

 private:
  Draw& draw_;
};

void check_mosaic(Draw& draw, bool with_patches) {
  const Rig& rig = choose_rig();
  Space space = choose_space(rig);
  const Model model = with_weights(draw, rig, small_network, Draw::choose(0, any_neuron));
  const Network& network = model.networks[small_network];
  const std::vector<PackedNetwork> packed = pack_networks(model);
  const std::vector<Buffer> rows = inputs_around(draw, space, network.inputs(), 1, draw.size(-6, 1));
  std::vector<Signal> signals;
  signals.reserve(rows.size());
  for (const Buffer& row : rows)
    signals.push_back({draw.one_in(8) ? ConstRow() : view(row), space.range(view(row))});
  Tuning tuning = default_tuning;
  if (draw.one_in(4)) tuning.mosaic_bytes = 1000;
  Mosaic mosaic(rig.kernels, rig.layout, tuning, model, packed);
  const std::function<bool()> never;
  const RandomTiler random(draw);
  const ResidualTiler careful(model, {24, 0.1, 0.02}, never);
  const Tiler& tiler = draw.one_in(2) ? static_cast<const Tiler&>(random) : careful;
  std::vector<double> weights = uniform_numbers(draw, draw.one_in(2) ? network.outputs() : 0);

  Patchwork patchwork;
  std::vector<const Patch*> patches;
  std::deque<Patch> blurred;
  if (with_patches) {
    const Patchwork::Call call{0, small_network, weights, random, mosaic};
    const std::vector<Ruler> rulers = random.rulers(0, signals);
    patches = patchwork.over(call, signals, rulers);
    expect(!patches.empty() && patchwork.take_work() > 0, "patches");
    expect(patchwork.over(call, signals, rulers) == patches && patchwork.take_work() == 0,
           "the same for nothing");
    // A patch is no less true with wider slopes.
    const std::size_t input = draw.below(signals.size());
    const Interval blur = hull({}, point(draw.one_in(2) ? 100 * draw.uniform() : 0));
    for (const Patch*& patch : patches) {
      std::vector<Interval>& slopes = blurred.emplace_back(*patch).slopes;
      for (std::size_t k = input; k < slopes.size(); k += signals.size()) slopes[k] = slopes[k] + blur;
      patch = &blurred.back();
    }
  }
  if (!mosaic.begin(space.term_count(), small_network, signals, weights,
                    draw.one_in(2) ? &backward_workers : nullptr, patches))
    return;
  std::vector<double> slopes = tiler.lay(mosaic, {.noise = {0, 2}});
  // A tile's own line leaves it no tilt that could hide an error in its offset.
  if (const Tile& first = mosaic.tiles()[0]; !first.box.empty() && draw.one_in(2)) slopes = first.slopes;
  const std::size_t size = mosaic.varying().size();
  const std::size_t reading = draw.below(mosaic.readings());
  Buffer out = poisoned_row(space);
  const Interval range =
      mosaic.conclude(space, reading, std::span(slopes).subspan(reading * size, size), view(out));
  expect(is_finite(range), "a finite reading");
  expect_measured(space, view(out));
  for (int trial = 0; trial < 8; ++trial) {
    const Place place = random_place(draw, space);
    std::vector<Real> inputs(rows.size());
    for (std::size_t k = 0; k < rows.size(); ++k)
      inputs[k] = member_at(draw, space.layout(), view(rows[k]), place);
    const std::vector<Real> outputs = reference_outputs(network, inputs, 0);
    const Real truth = weights.empty() ? outputs[reading] : weighted_sum(weights, outputs);
    expect_in(truth, range, "a reading");
    expect_encloses(space.layout(), view(out), place, truth, "a reading");
  }
}

TEST_CASE("mosaics enclose a network, however they are laid") {
  for_all(300, [](Draw& draw) { check_mosaic(draw, false); });
}

TEST_CASE("mosaics of patches enclose a network") {
  for_all(200, [](Draw& draw) { check_mosaic(draw, true); });
}

}  // namespace
}  // namespace nncs
