#include "runtime/proof/network/kinks.h"

#include <algorithm>

// These loops round to nearest, and each result is widened once by a bound on all of its roundings.

namespace nncs {
namespace {

std::size_t padded(std::size_t count, std::size_t unit) { return (count + unit - 1) / unit * unit; }

}  // namespace

bool is_piecewise_linear(const Network& network) {
  const auto is_straight = [&](std::uint32_t index) {
    return network.activations[index].kind <= Activation::Kind::relu;
  };
  return !network.is_float32() && std::ranges::all_of(network.layers, [&](const Layer& layer) {
    return std::ranges::all_of(layer.activations, is_straight);
  });
}

std::shared_ptr<const Kinks> whole_network(const Network& network, std::size_t coordinates,
                                           std::span<const double> inputs,
                                           std::span<const Kinks::Neuron> bounds,
                                           std::span<const double> readings) {
  auto whole = std::make_shared<Kinks>();
  whole->numbers.assign(inputs.begin(), inputs.end());
  whole->numbers.insert(whole->numbers.end(), readings.begin(), readings.end());
  whole->neurons.assign(bounds.begin(), bounds.end());
  whole->stages.push_back({whole->numbers.data(), bounds.size(), 0, 1 + coordinates});
  const auto add_stage = [&](const double* rows, std::size_t count, const Layer* layer) {
    const Kinks::Stage& last = whole->stages.back();
    whole->stages.push_back({rows, count, last.first + last.columns, last.count, layer});
  };
  for (const Layer& layer : network.layers) {
    add_stage(layer.weights.data(), layer.outputs, &layer);
    for (const std::uint32_t activation : layer.activations)
      whole->neurons.push_back({.bends = network.activations[activation].kind == Activation::Kind::relu});
  }
  add_stage(&whole->numbers[inputs.size()], readings.size() / network.outputs(), nullptr);
  whole->neurons.resize(whole->neurons.size() + whole->stages.back().count);
  return whole;
}

/// Appends a multiple of a row, and zeros to make room for one more column.
void Narrower::carry(std::size_t column, const double* row, std::size_t length, double factor) {
  const std::size_t offset = carried_.empty() ? 0 : carried_.back().offset + carried_.back().length;
  carried_.push_back({column, offset, padded(columns_, stair_width)});
  double* out = reserve(stairs_, offset + carried_.back().length) + offset;
  routines_.scale_row(out, carried_.back().length, row, length, factor);
}

void Narrower::begin(const Kinks& wider, std::span<const Interval> box) {
  coordinates_ = box.size();
  next_column_ = columns_ = 1 + coordinates_;
  const std::size_t most = columns_ + wider.neurons.size() + lanes;
  rounding_ = roundoff(static_cast<double>(most) + 8);
  for (Buffer* buffer : {&middles_, &halves_, &sizes_, &errors_}) buffer->assign(most, 0);
  made_.stages.clear();
  made_.neurons.clear();
  used_ = 0;
  carried_.clear();
  for (std::size_t c = 0; c < columns_; ++c) {
    middles_[c] = c == 0 ? 1 : mid(box[c - 1]);
    halves_[c] = c == 0 ? 0 : 0.5 * width(box[c - 1]);
    errors_[c] = rounding_;
    carry(c, nullptr, 0, 0);
    stairs_[carried_.back().offset + c] = sizes_[c] = 1;
  }
}

/// With a new slope, an old column f(a) - slope a is the new one plus the change of slope times a. The new
/// one is zero if the sign of a is known, and otherwise between zero and its larger value at the ends.
Narrower::Outcome Narrower::pass(const Kinks::Stage& stage, const Kinks::Neuron* neurons, bool is_last) {
  const std::size_t length = padded(columns_, lanes);
  const auto read =
      std::span(std::ranges::lower_bound(carried_, stage.first, {}, &StairRow::column), carried_.end());
  double* rows = reserve(products_, (stage.count + stair_height) * length);
  work += 40 + 20.0 * static_cast<double>(stage.count) +
          routines_.multiply_stairs({stage.rows, stage.count, stage.first, stage.columns, read.data(),
                                     read.size(), stairs_.data(), rows, length}) /
              25;
  double* errors = reserve(sums_, 4 * stage.count);
  double* sums = errors + 2 * stage.count;
  routines_.sum_rows(errors, stage.rows, stage.count, stage.columns, &errors_[stage.first],
                     &errors_[stage.first]);
  double inexact = tiny;
  if (stage.layer != nullptr) {
    for (std::size_t r = 0; r < stage.count; ++r) {
      rows[r * length] += stage.layer->bias[r];
      errors[2 * r + 1] += rounding_ * std::abs(stage.layer->bias[r]);
    }
    inexact += stage.layer->bias_radius;
    for (const StairRow& row : read) inexact += stage.layer->weight_radius * sizes_[row.column];
  }
  routines_.sum_rows(sums, rows, stage.count, length, middles_.data(), halves_.data());

  const double upward = 1 + 2 * rounding_;
  Kinks::Stage kept{.columns = length};
  reserve(made_.numbers, used_ + stage.count * length);
  for (std::size_t r = 0; r < stage.count; ++r, ++next_column_) {
    const double* row = rows + r * length;
    Kinks::Neuron neuron = neurons[r];
    neuron.radius = (neuron.radius + errors[2 * r + 1] + inexact) * upward;
    double size = 2 * sums[2 * r + 1];
    for (std::size_t c = 0; c <= coordinates_; ++c) size += std::abs(row[c]);
    size = (size + neuron.radius) * upward;
    if (!(size < largest_magnitude)) return Outcome::overflow;
    const double half = sums[2 * r + 1] + neuron.radius + 2 * rounding_ * size;
    const auto [lo, hi] = neuron.range = {std::max(neuron.range.lo, sums[2 * r] - half),
                                          std::min(neuron.range.hi, sums[2 * r] + half)};
    if (lo > hi) return Outcome::empty;

    const bool stays = neuron.bends && lo < 0 && hi > 0;
    const double slope = stays ? hi / (hi - lo) : (neuron.bends && hi <= 0 ? 0 : 1);
    const double change = slope - std::exchange(neuron.slope, slope);
    if (stays || is_last) {
      routines_.scale_row(&made_.numbers[used_], length, row, length, 1);
      made_.neurons.push_back(neuron);
      used_ += length;
      ++kept.count;
    }
    if (is_last || (change == 0 && !stays)) continue;
    const double top = stays ? inflate(std::max(-slope * lo, (1 - slope) * hi), 2) + tiny : 0;
    sizes_[next_column_] = (std::abs(change) * size + top) * upward;
    errors_[next_column_] = (std::abs(change) * neuron.radius + rounding_ * sizes_[next_column_]) * upward;
    columns_ += stays ? 1 : 0;
    carry(next_column_, row, length, change);
    if (!stays) continue;
    stairs_[carried_.back().offset + columns_ - 1] = 1;
    middles_[columns_ - 1] = halves_[columns_ - 1] = 0.5 * top;
  }
  if (kept.count > 0) made_.stages.push_back(kept);
  return Outcome::bounded;
}

Narrower::Outcome Narrower::narrow(const Kinks& wider, std::span<const Interval> box) {
  begin(wider, box);
  const Kinks::Neuron* neurons = wider.neurons.data();
  for (const Kinks::Stage& stage : wider.stages) {
    const Outcome outcome = pass(stage, neurons, &stage == &wider.stages.back());
    if (outcome != Outcome::bounded) return outcome;
    neurons += stage.count;
  }
  return Outcome::bounded;
}

const double* Narrower::row_of(std::size_t output) const {
  const Kinks::Stage& last = made_.stages.back();
  return &made_.numbers[used_ - (last.count - output) * last.columns];
}

Interval Narrower::range(std::size_t output) const {
  return made_.neurons[made_.neurons.size() - made_.stages.back().count + output].range;
}

Interval Narrower::line(std::size_t output, std::span<double> slopes) const {
  const double* row = row_of(output);
  std::copy_n(row + 1, coordinates_, slopes.begin());
  double middle = row[0];
  double half = 0;
  for (std::size_t c = 1 + coordinates_; c < columns_; ++c) {
    middle += row[c] * middles_[c];
    half += std::abs(row[c]) * halves_[c];
  }
  half += made_.neurons[made_.neurons.size() - made_.stages.back().count + output].radius;
  return around(middle, half + 2 * rounding_ * (std::abs(row[0]) + half));
}

void Narrower::blame(std::span<double> parts) const {
  const double* row = made_.numbers.data();
  std::size_t column = 1 + coordinates_;
  for (const Kinks::Stage& stage : std::span(made_.stages).first(made_.stages.size() - 1)) {
    for (std::size_t r = 0; r < stage.count; ++r, ++column, row += stage.columns) {
      double error = 0;
      for (std::size_t o = 0; o < made_.stages.back().count; ++o) error += std::abs(row_of(o)[column]);
      double spread = tiny;
      for (std::size_t c = 1; c <= coordinates_; ++c) spread += std::abs(row[c]) * halves_[c];
      error *= halves_[column] / spread;
      for (std::size_t c = 1; c <= coordinates_; ++c) parts[c - 1] += error * std::abs(row[c]) * halves_[c];
    }
  }
}

std::shared_ptr<const Kinks> Narrower::keep() const {
  auto kinks = std::make_shared<Kinks>();
  kinks->numbers.assign(made_.numbers.data(), made_.numbers.data() + used_);
  kinks->neurons = made_.neurons;
  kinks->stages = made_.stages;
  const double* rows = kinks->numbers.data();
  for (Kinks::Stage& stage : kinks->stages)
    stage.rows = std::exchange(rows, rows + stage.count * stage.columns);
  return kinks;
}

}  // namespace nncs
