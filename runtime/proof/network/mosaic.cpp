#include "runtime/proof/network/mosaic.h"

#include <atomic>

namespace nncs {
namespace {

constexpr std::size_t most_coordinates = 24;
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
      inputs(most_coordinates, space.stride()),
      outputs(most_outputs(mosaic.model_), space.stride()) {}

bool Mosaic::begin(const Space& outer, std::size_t network, std::span<const Signal> inputs,
                   const Workers* workers) {
  network_ = network;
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
  for (int place = 0; place < outer.term_count(); ++place) {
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
    axes_.find(rotate);
    if (axes_.gain() > tuning_.least_mosaic_gain) break;
  }
  work_ += 4.0 * static_cast<double>(size * size * axes_.padded());

  const auto outputs = static_cast<std::size_t>(this->network().outputs());
  tiles_.assign(1, {std::vector<Interval>(size, {-1, 1}), std::vector(outputs, entire),
                    std::vector<double>(outputs * size), std::vector(outputs, entire)});
  return true;
}

void Mosaic::halve(std::size_t tile, std::size_t coordinate) {
  Tile upper = tiles_.at(tile);
  if (upper.box.empty() || width(upper.box.at(coordinate)) < narrowest_tile) return;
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

bool Mosaic::discard(std::size_t tile, std::span<const double> direction) {
  std::vector<Interval>& box = tiles_.at(tile).box;
  if (direction.size() != box.size() || box.empty()) return false;
  Interval along;
  for (std::size_t j = 0; j < box.size(); ++j) along = along + point(direction[j]) * box[j];
  if (along.lo > reach_along(direction)) box.clear();
  return box.empty();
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

void Mosaic::enclose(Bench& bench, Tile& tile) const {
  auto& [box, offsets, slopes, ranges] = tile;
  if (box.empty() || !load(bench, box)) return box.clear();
  bench.space.work += 300 + 20.0 * static_cast<double>(box.size() * (box.size() + offsets.size()));
  std::vector<Interval> found(ranges.size());
  if (!bench.propagator.run(network_, bench.signals, bench.outputs, found.data(), nullptr)) return;
  for (std::size_t o = 0; o < offsets.size(); ++o) {
    ranges[o] = intersect(ranges[o], found[o]);
    Interval shift;
    for (std::size_t j = 0; j < box.size(); ++j) {
      // The half-width is a power of two.
      double& slope = slopes[o * box.size() + j];
      slope = std::exchange(coordinate_of(layout_, bench.outputs[o], j), 0) / (0.5 * width(box[j]));
      shift = shift + point(slope) * point(mid(box[j]));
    }
    bench.space.measure(bench.outputs[o]);
    offsets[o] = bench.space.range(bench.outputs[o]) - shift;
  }
}

void Mosaic::enclose(std::vector<std::size_t> chosen) {
  std::ranges::sort(chosen);
  chosen.erase(std::ranges::unique(chosen).begin(), chosen.end());
  const bool is_dear = tile_work_ * static_cast<double>(chosen.size()) > 4 * tuning_.work_per_task;
  const std::size_t tasks = workers_ != nullptr && is_dear ? workers_->threads : 1;
  while (benches_.size() < tasks) benches_.emplace_back(*this);
  std::vector<double> work(chosen.size());
  std::atomic<std::size_t> next = 0;
  for_each_task(workers_, tasks, [&](std::size_t task) {
    for (std::size_t i = next++; i < chosen.size(); i = next++) {
      enclose(benches_[task], tiles_.at(chosen[i]));
      work[i] = std::exchange(benches_[task].space.work, 0);
    }
  });
  for (double part : work) work_ += tile_work_ = part;
}

Interval Mosaic::conclude(Space& outer, std::size_t output, std::span<const double> slopes, Row out) {
  outer.work += std::exchange(work_, 0) + 20.0 * static_cast<double>(tiles_.size() * slopes.size());
  Interval residual{infinity, -infinity};
  Interval range = residual;
  std::vector<double> tilt(slopes.size());
  for (const Tile& tile : tiles_) {
    if (tile.box.empty()) continue;
    Interval over_tile;
    Interval rounding;
    Interval by_range = tile.ranges[output];
    for (std::size_t j = 0; j < slopes.size(); ++j) {
      const Interval difference = point(tile.slopes[output * slopes.size() + j]) - point(slopes[j]);
      tilt[j] = mid(difference);
      rounding = rounding + around(0, radius(difference));
      over_tile = over_tile + difference * tile.box[j];
      by_range = by_range - point(slopes[j]) * tile.box[j];
    }
    // A tile at the edge reaches beyond the set.
    const Interval over_set = around(0, reach_along(tilt)) + rounding;
    residual = hull(residual, intersect(tile.offsets[output] + intersect(over_tile, over_set), by_range));
    range = hull(range, tile.ranges[output]);
  }
  if (!(residual.lo <= residual.hi) ||
      !std::ranges::all_of(slopes, [](double x) { return std::isfinite(x); }))
    residual = range = entire;
  outer.set_constant(out, residual);
  double loose = axes_.combine(terms_.data(), slopes.data(), 1);
  for (std::size_t p = 0; p < places_.size(); ++p) out.terms()[places_[p]] = terms_[p];
  for (std::size_t j = 0; j < slopes.size(); ++j) loose += std::abs(terms_[places_.size() + j]);
  out.widen(rounded_up(loose, static_cast<double>(slopes.size())));
  outer.measure(out);
  return range;
}

}  // namespace nncs
