#include "runtime/proof/network/mosaic.h"

#include <atomic>

namespace nncs {
namespace {

/// Keeps the middles and half-widths of tiles exact.
constexpr double narrowest_tile = 0x1p-40;

std::size_t most_outputs(const Model& model) {
  int most = 0;
  for (const Network& network : model.networks) most = std::max(most, network.outputs());
  return most;
}

Interval span_of(const Signal& input) {
  return input.row ? around(input.row.centre(), input.row.radius()) : input.range;
}

}  // namespace

Mosaic::Mosaic(const KernelTable& kernels, const Layout& layout, const Tuning& tuning, const Model& model,
               const std::vector<PackedNetwork>& networks)
    : kernels_(kernels), layout_(layout), tuning_(tuning), model_(model), networks_(networks) {}

Mosaic::Bench::Bench(const Mosaic& mosaic)
    : space(mosaic.kernels_, mosaic.layout_, most_coordinates, mosaic.tuning_),
      propagator(space, mosaic.model_, mosaic.networks_),
      narrower(lane_routines(mosaic.kernels_.vector_width)),
      inputs(most_coordinates, space.stride()),
      outputs(most_outputs(mosaic.model_) + 1, space.stride()) {}

bool Mosaic::begin(int terms, std::size_t network, std::span<const Signal> inputs,
                   std::span<const double> weights, const Workers* workers,
                   std::span<const Patch* const> patches) {
  is_patched_ = !patches.empty();
  network_ = network;
  weights_ = weights;
  workers_ = workers;
  inputs_ = inputs;
  varying_.clear();
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    if (!(magnitude(inputs[i].range) < largest_magnitude)) return false;
    if (width(inputs[i].range) > roundoff(64) * magnitude(inputs[i].range) + tiny) varying_.push_back(i);
  }
  const std::size_t size = varying_.size();
  if (size == 0 || size > most_coordinates) return false;
  places_.clear();
  for (int place = 0; place < terms; ++place) {
    const auto has_it = [&](std::size_t i) { return inputs[i].row && inputs[i].row.terms()[place] != 0; };
    if (std::ranges::any_of(varying_, has_it)) places_.push_back(place);
  }
  for (bool rotate : {true, false}) {
    axes_.reset(size, places_.size() + size);
    for (std::size_t j = 0; j < size; ++j) {
      const Signal& input = inputs[varying_[j]];
      terms_.assign(axes_.padded(), 0);
      for (std::size_t p = 0; p < places_.size() && input.row; ++p) terms_[p] = input.row.terms()[places_[p]];
      terms_[places_.size() + j] = radius(span_of(input));
      axes_.set_row(j, terms_.data(), width(input.range));
    }
    axes_.find(rotate && !is_patched_);
    if (axes_.shrinks_box(tuning_.least_mosaic_gain)) break;
  }
  work_ += 4.0 * static_cast<double>(size * size * axes_.padded());

  tiles_.clear();
  for (const Patch* patch : patches) tiles_.push_back(tile_for(*patch));
  if (is_patched_) return true;
  const std::size_t count = readings();
  tiles_.assign(1, {.box = std::vector<Interval>(size, {-1, 1}),
                    .offsets = std::vector(count, entire),
                    .slopes = std::vector<double>(count * size),
                    .ranges = std::vector(count, entire),
                    .kinks = first_kinks()});
  return true;
}

std::shared_ptr<const Kinks> Mosaic::first_kinks() const {
  int neurons = 0;
  for (const Layer& layer : network().layers) neurons += layer.outputs;
  if (neurons > tuning_.most_kinks || !is_piecewise_linear(network())) return nullptr;
  const std::size_t size = varying_.size();
  std::vector<double> rows(inputs_.size() * (1 + size));
  std::vector<Kinks::Neuron> bounds;
  for (const Signal& input : inputs_) {
    rows[bounds.size() * (1 + size)] = mid(input.range);
    bounds.push_back({.radius = radius(input.range), .range = input.range});
  }
  for (std::size_t i = 0; i < size; ++i) {
    double* row = &rows[varying_[i] * (1 + size)];
    row[0] = mid(span_of(inputs_[varying_[i]]));
    for (std::size_t j = 0; j < size; ++j) row[1 + j] = axes_.basis(j, i);
    bounds[varying_[i]].radius = axes_.residue(i);
  }
  const auto outputs = static_cast<std::size_t>(network().outputs());
  std::vector<double> identity(weights_.empty() ? outputs * outputs : 0);
  for (std::size_t place = 0; place < identity.size(); place += outputs + 1) identity[place] = 1;
  return whole_network(network(), size, rows, bounds, weights_.empty() ? identity : weights_);
}

void Mosaic::halve(std::size_t tile, std::size_t coordinate) {
  Tile upper = tiles_.at(tile);
  if (is_patched_ || upper.box.empty() || width(upper.box.at(coordinate)) < narrowest_tile) return;
  upper.box[coordinate].lo = tiles_[tile].box[coordinate].hi = mid(upper.box[coordinate]);
  tiles_.push_back(std::move(upper));
}

/// Of the set, both ways.
UpperBound Mosaic::reach_along(std::span<const double> direction) {
  double reach = axes_.combine(terms_.data(), direction.data(), 1);
  for (double term : terms_) reach += std::abs(term);
  work_ += 0.5 * static_cast<double>(terms_.size() * direction.size());
  return rounded_up(reach, static_cast<double>(terms_.size()));
}

void Mosaic::fence(std::size_t tile, std::span<const double> direction) {
  Tile& fenced = tiles_.at(tile);
  if (direction.size() != fenced.box.size() || direction.empty() ||
      !std::ranges::all_of(direction, [](double x) { return std::abs(x) < largest_magnitude; }))
    return;
  fenced.fence.assign(direction.begin(), direction.end());
  fenced.reach = reach_along(direction);
  Interval along;
  for (std::size_t j = 0; j < direction.size(); ++j) along = along + point(direction[j]) * fenced.box[j];
  if (along.lo > fenced.reach) fenced = {};
}

/// Writes the inputs over a tile, whose own coordinate j is (y_j - middle) / half. False if it holds none.
bool Mosaic::load(Bench& bench, const std::vector<Interval>& box) const {
  Space& space = bench.space;
  space.use_symbols(std::max(static_cast<int>(box.size()) - layout_.variables, 0));
  bench.signals.clear();
  for (const Signal& input : inputs_) bench.signals.push_back({{}, input.range});
  for (std::size_t i = 0; i < box.size(); ++i) {
    const Row row = bench.inputs[i];
    Interval centre = around(mid(span_of(inputs_[varying_[i]])), axes_.residue(i));
    for (std::size_t j = 0; j < box.size(); ++j)
      centre = centre + point(axes_.basis(j, i)) * point(mid(box[j]));
    space.set_constant(row, centre);
    for (std::size_t j = 0; j < box.size(); ++j)
      coordinate_of(layout_, row, j) = axes_.basis(j, i) * (0.5 * width(box[j]));
    space.measure(row);
    const Interval range = space.range(row);
    Signal& signal = bench.signals[varying_[i]];
    if (range.lo > signal.range.hi || range.hi < signal.range.lo) return false;
    signal = {row, intersect(signal.range, range)};
  }
  return true;
}

void Mosaic::propagate(Bench& bench, Tile& tile) const {
  const std::vector<Interval>& box = tile.box;
  if (!load(bench, box)) return tile.box.clear();
  bench.space.work += 300 + 20.0 * static_cast<double>(box.size() * (box.size() + tile.offsets.size()));
  std::vector<Interval> found(network().outputs());
  if (!bench.propagator.run(network_, bench.signals, bench.outputs, found.data(), nullptr)) return;
  const std::size_t first = weights_.empty() ? 0 : found.size();
  if (!weights_.empty()) {
    std::vector<Term> terms;
    Interval sum;
    for (std::size_t o = 0; o < first; ++o) {
      terms.push_back(scaled(bench.outputs[o], weights_[o]));
      sum = sum + point(weights_[o]) * found[o];
    }
    bench.space.sum(bench.outputs[first], terms);
    found.push_back(sum);
  }
  for (std::size_t o = 0; o < tile.offsets.size(); ++o) {
    const Row row = bench.outputs[first + o];
    tile.ranges[o] = intersect(tile.ranges[o], found[first + o]);
    Interval shift;
    for (std::size_t j = 0; j < box.size(); ++j) {
      // The half-width is a power of two.
      double& slope = tile.slopes[o * box.size() + j];
      slope = std::exchange(coordinate_of(layout_, row, j), 0) / (0.5 * width(box[j]));
      shift = shift + point(slope) * point(mid(box[j]));
    }
    bench.space.measure(row);
    tile.offsets[o] = bench.space.range(row) - shift;
  }
}

void Mosaic::narrow(Narrower& narrower, Tile& tile) const {
  const Narrower::Outcome outcome = narrower.narrow(*tile.kinks, tile.box);
  if (outcome == Narrower::Outcome::empty) tile = {};
  if (outcome != Narrower::Outcome::bounded) return;
  const std::size_t size = tile.box.size();
  for (std::size_t o = 0; o < tile.offsets.size(); ++o) {
    tile.offsets[o] = narrower.line(o, std::span(tile.slopes).subspan(o * size, size));
    tile.ranges[o] = intersect(tile.ranges[o], narrower.range(o));
  }
  tile.blame.assign(size, 0);
  narrower.blame(tile.blame);
  if (narrower.bytes() * tiles_.size() <= tuning_.mosaic_bytes) tile.kinks = narrower.keep();
}

void Mosaic::enclose(std::vector<std::size_t> chosen) {
  if (is_patched_) return;
  std::ranges::sort(chosen);
  chosen.erase(std::ranges::unique(chosen).begin(), chosen.end());
  const bool is_dear = tile_work_ * static_cast<double>(chosen.size()) > 4 * tuning_.work_per_task;
  const std::size_t tasks = workers_ != nullptr && is_dear ? workers_->threads : 1;
  while (benches_.size() < tasks) benches_.emplace_back(*this);
  std::vector<double> work(chosen.size());
  std::atomic<std::size_t> next = 0;
  for_each_task(workers_, tasks, [&](std::size_t task) {
    for (std::size_t i = next++; i < chosen.size(); i = next++) {
      Bench& bench = benches_[task];
      Tile& tile = tiles_.at(chosen[i]);
      if (tile.box.empty()) continue;
      tile.kinks ? narrow(bench.narrower, tile) : propagate(bench, tile);
      work[i] = std::exchange(bench.space.work, 0) + std::exchange(bench.narrower.work, 0);
    }
  });
  for (double part : work) work_ += tile_work_ = part;
}

std::pair<Interval, Interval> Mosaic::measure(std::size_t reading, std::span<const double> slopes) {
  Interval residual{infinity, -infinity};
  Interval range = residual;
  std::vector<double> tilt(slopes.size());
  std::vector<double> where(slopes.size());
  for (const Tile& tile : tiles_) {
    if (tile.box.empty()) continue;
    Interval by_range = tile.ranges[reading];
    double size = 0;
    for (std::size_t j = 0; j < slopes.size(); ++j) {
      size += std::abs(tilt[j] = tile.slopes[reading * slopes.size() + j] - slopes[j]);
      by_range = by_range - point(slopes[j]) * tile.box[j];
    }
    const double up = tile.furthest(tilt, where.data());
    for (double& entry : tilt) entry = -entry;
    const double down = tile.furthest(tilt, where.data());
    const Interval offset = tile.offsets[reading] + around(0, rounding_error(2, size));
    Interval bound = size < largest_magnitude ? intersect(offset + Interval{-down, up}, by_range) : by_range;
    // A large tile reaches beyond the set in more directions than its fence's.
    if (bound.lo < residual.lo || bound.hi > residual.hi)
      bound = intersect(bound, offset + around(0, reach_along(tilt)));
    residual = hull(residual, bound);
    range = hull(range, tile.ranges[reading]);
  }
  work_ += 20.0 * static_cast<double>(tiles_.size() * slopes.size());
  if (!(residual.lo <= residual.hi) ||
      !std::ranges::all_of(slopes, [](double x) { return std::isfinite(x); }))
    return {entire, entire};
  return {residual, range};
}

Interval Mosaic::conclude(Space& outer, std::size_t reading, std::span<const double> slopes, Row out) {
  const auto [residual, range] = measure(reading, slopes);
  outer.work += take_work();
  outer.set_constant(out, residual);
  double loose = axes_.combine(terms_.data(), slopes.data(), 1);
  for (std::size_t p = 0; p < places_.size(); ++p) out.terms()[places_[p]] = terms_[p];
  for (std::size_t j = 0; j < slopes.size(); ++j) loose += std::abs(terms_[places_.size() + j]);
  out.widen(rounded_up(loose, static_cast<double>(slopes.size())));
  outer.measure(out);
  return range;
}

/// Each term of an input without a row is its distance from its middle, over its radius.
Patch Mosaic::summarise(std::span<const double> slopes) {
  const std::size_t size = varying_.size();
  Patch patch{.slopes = std::vector<Interval>(readings() * inputs_.size()),
              .outputs = std::vector(network().outputs(), entire),
              .tiles = tiles_.size()};
  for (const Signal& input : inputs_) patch.box.push_back(input.range);
  for (std::size_t r = 0; r < readings(); ++r) {
    const auto [residual, range] = measure(r, slopes.subspan(r * size, size));
    patch.offsets.push_back(residual + around(0, axes_.combine(terms_.data(), &slopes[r * size], 1)));
    patch.ranges.push_back(range);
    for (std::size_t j = 0; j < size; ++j)
      patch.slopes[r * inputs_.size() + varying_[j]] =
          point(terms_[j]) / point(radius(patch.box[varying_[j]]));
  }
  if (benches_.empty()) benches_.emplace_back(*this);
  Bench& bench = benches_[0];
  bench.space.use_symbols(0);
  if (weights_.empty()) {
    patch.outputs = patch.ranges;
  } else if (!bench.propagator.run(network_, inputs_, bench.outputs, patch.outputs.data(), nullptr)) {
    std::ranges::fill(patch.outputs, entire);
  }
  work_ += std::exchange(bench.space.work, 0);
  return patch;
}

/// The axes are the coordinates, so an input is its middle plus a multiple of its own y, and the residue.
Tile Mosaic::tile_for(const Patch& patch) const {
  Tile tile{.offsets = patch.offsets, .ranges = patch.ranges};
  std::vector<Interval> at_zero;
  for (const Signal& input : inputs_) at_zero.push_back(input.range);
  for (std::size_t j = 0; j < varying_.size(); ++j) {
    const std::size_t i = varying_[j];
    at_zero[i] = around(mid(span_of(inputs_[i])), axes_.residue(j));
    tile.box.push_back(intersect((patch.box[i] - at_zero[i]) / point(axes_.basis(j, j)), {-1, 1}));
    if (!(magnitude(tile.box[j]) <= 1)) return {};
  }
  for (std::size_t r = 0; r < tile.offsets.size(); ++r) {
    const Interval* slopes = &patch.slopes[r * inputs_.size()];
    for (std::size_t i = 0; i < inputs_.size(); ++i)
      tile.offsets[r] = tile.offsets[r] + slopes[i] * (at_zero[i] - point(mid(patch.box[i])));
    for (std::size_t j = 0; j < varying_.size(); ++j) {
      const Interval slope = slopes[varying_[j]] * point(axes_.basis(j, j));
      tile.slopes.push_back(mid(slope));
      tile.offsets[r] = tile.offsets[r] + around(0, radius(slope));
    }
  }
  return tile;
}

}  // namespace nncs
