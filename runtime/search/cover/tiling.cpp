#include "runtime/search/cover/tiling.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

#include "runtime/search/cover/fencing.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// The coarsest patches are too dear to be bounded closely.
constexpr TileBudget patch_budget{8192, 0, 0.5};
/// The share of a fenced tile's linear reach that may lie outside the set: by its size, and at most.
constexpr double doubt_per_size = 2;
constexpr double unsure_reach = 0.5;
/// A tile's line is taken to be off by this share of its error, and the common line minds that much of it.
constexpr double likely_error = 0.5;
constexpr double levelled_error = 0.3;

/// Each round cuts at most this share of the tiles, so that the slopes and the worst tiles stay up to date.
constexpr double round_share = 0.3;
/// The first step of a levelling aims to take at most this share off the residual, and the later ones less.
constexpr double first_tilt = 0.15;
constexpr int levelling_steps = 12;
/// Tiles that stay this many first steps within the residual's ends are left out of it.
constexpr double levelled_band = 3;
/// Tiles between two looks at a request to stop.
constexpr std::size_t most_at_once = 64;

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

using Point = std::array<double, most_coordinates>;

/// A tile's line less the common one.
struct Gap {
  Interval range;
  double doubt = 0;  ///< How much of either end may be outside the set.
  double error = 0;  ///< Of the line.
  Point top;
  Point bottom;

  [[nodiscard]] Interval likely(double share_of_error) const {
    return {range.lo + doubt - share_of_error * error, range.hi - doubt + share_of_error * error};
  }
};

class Tiling {
 public:
  /// `is_own_noise` may be empty.
  Tiling(Mosaic& mosaic, const std::vector<bool>& is_own_noise, std::span<const int> noise)
      : mosaic_(mosaic),
        fencer_(mosaic),
        size_(std::ssize(mosaic.varying())),
        outputs_(static_cast<Index>(mosaic.readings())),
        effects_(VectorXd::Zero(size_)),
        is_sloped_(VectorXd::Ones(size_)),
        slopes_(MatrixXd::Zero(size_, outputs_)) {
    // A slope along noise that nothing else reads is an error too, and the range is less than the two.
    for (Index j = 0; j < size_ && outputs_ == 1 && !is_own_noise.empty(); ++j) {
      is_sloped_[j] = 0;
      for (Index i = 0; i < size_; ++i) {
        if (!is_own_noise[mosaic.varying()[i]] && mosaic.axes().basis(j, i) != 0) is_sloped_[j] = 1;
      }
    }
    const auto terms =
        MatrixXd::Map(mosaic.axes().directions(), static_cast<Index>(mosaic.axes().padded()), size_);
    for (const int place : noise) {
      const auto found = std::ranges::lower_bound(mosaic.places(), place);
      if (found != mosaic.places().end() && *found == place)
        noise_.emplace_back(terms.row(found - mosaic.places().begin()));
    }
    const Layer& first = mosaic.network().layers.front();
    for (Index j = 0; j < size_; ++j) {
      for (int neuron = 0; neuron < first.outputs; ++neuron) {
        double effect = 0;
        for (Index i = 0; i < size_; ++i)
          effect += first.weights[static_cast<std::size_t>(neuron) * first.inputs + mosaic.varying()[i]] *
                    mosaic.axes().basis(j, i);
        effects_[j] += std::abs(effect);
      }
    }
  }

  [[nodiscard]] std::vector<double> slopes() const {
    return {slopes_.data(), slopes_.data() + slopes_.size()};
  }

  /// Least squares over the tiles' own lines.
  void fit() {
    MatrixXd moments = MatrixXd::Zero(size_ + 1, size_ + 1);
    MatrixXd targets = MatrixXd::Zero(size_ + 1, outputs_);
    VectorXd middle = VectorXd::Ones(size_ + 1);
    for (const Tile& tile : mosaic_.tiles()) {
      if (tile.box.empty() || !std::ranges::all_of(tile.offsets, is_finite)) continue;
      double volume = 1;
      for (Index j = 0; j < size_; ++j) {
        middle[j] = mid(tile.box[j]);
        volume *= 0.5 * width(tile.box[j]);
      }
      for (Index j = 0; j <= size_; ++j) moments.col(j) += volume * middle[j] * middle;
      for (Index j = 0; j < size_; ++j) moments(j, j) += volume * variance(tile.box[j]);
      for (Index o = 0; o < outputs_; ++o) {
        const double* slopes = &tile.slopes[o * size_];
        targets.col(o) +=
            volume * std::inner_product(slopes, slopes + size_, middle.data(), mid(tile.offsets[o])) * middle;
        for (Index j = 0; j < size_; ++j) targets(j, o) += volume * variance(tile.box[j]) * slopes[j];
      }
    }
    if (!(moments(size_, size_) > 0)) return;
    const Eigen::LLT<MatrixXd> factors(moments);
    const MatrixXd least_squares = is_sloped_.asDiagonal() * factors.solve(targets).topRows(size_);
    if (std::ssize(mosaic_.tiles()) > 4 * size_) {
      const MatrixXd inverse =
          factors.solve(MatrixXd::Identity(size_ + 1, size_ + 1)).topLeftCorner(size_, size_);
      const MatrixXd metric = is_sloped_.asDiagonal() * inverse * is_sloped_.asDiagonal();
      for (Index o = 0; o < outputs_; ++o) level(o, least_squares.col(o), metric);
    } else {
      slopes_ = least_squares;
    }
    mosaic_.spend(1000 + static_cast<double>(mosaic_.tiles().size() * (size_ + 4) * (size_ + 8 * outputs_)));
  }

  /// The tiles that widen some reading's residual by more than this share of it, and than that of its spread;
  /// the worst first.
  [[nodiscard]] std::vector<std::pair<double, std::size_t>> worst_tiles(double of_residual,
                                                                        double of_spread) {
    const std::vector<Tile>& tiles = mosaic_.tiles();
    std::vector<std::pair<double, std::size_t>> ranking(tiles.size());
    std::vector<Interval> bounds(tiles.size());
    looseness_ = 0;
    for (Index o = 0; o < outputs_; ++o) {
      Interval sure{infinity, -infinity};
      for (std::size_t t = 0; t < tiles.size(); ++t) {
        if (tiles[t].box.empty()) continue;
        const Gap& gap = gap_of(tiles[t], o, slopes_.col(o).data());
        bounds[t] = {gap.range.lo - gap.error, gap.range.hi + gap.error};
        sure = hull(sure, gap.likely(-likely_error));
      }
      if (!(sure.lo <= sure.hi)) sure = point(is_finite({sure.hi, sure.lo}) ? 0.5 * (sure.lo + sure.hi) : 0);
      const double spread = slopes_.col(o).lpNorm<1>() + 0.5 * width(sure) + tiny;
      const double tolerated = std::max(of_residual * 0.5 * width(sure), of_spread * spread);
      for (std::size_t t = 0; t < tiles.size(); ++t) {
        if (tiles[t].box.empty()) continue;
        const double excess = std::max(bounds[t].hi - sure.hi, sure.lo - bounds[t].lo);
        ranking[t] = {std::min(ranking[t].first, (tolerated - excess) / spread), t};
        looseness_ = std::max(looseness_, excess / (width(sure) + tiny));
      }
    }
    std::erase_if(ranking, [](const auto& entry) { return !(entry.first < 0); });
    std::ranges::sort(ranking);
    return ranking;
  }

  void fence_all() {
    for (std::size_t tile = 0; tile < mosaic_.tiles().size(); ++tile) fencer_.fence(tile);
  }

  /// Appends the halves that may hold some of the set.
  void cut(std::size_t tile, std::vector<std::size_t>& halves) {
    mosaic_.halve(tile, coordinate_to_cut(mosaic_.tiles()[tile]));
    for (std::size_t half : {tile, mosaic_.tiles().size() - 1}) {
      fencer_.fence(half);
      if (!mosaic_.tiles()[half].box.empty()) halves.push_back(half);
    }
  }

 private:
  static double variance(Interval side) { return width(side) * width(side) / 12; }

  /// By the blame for the tile's errors, and for what it may reach beyond the set.
  std::size_t coordinate_to_cut(const Tile& tile) {
    VectorXd parts(size_);
    for (Index j = 0; j < size_; ++j) parts[j] = effects_[j] * width(tile.box[j]);
    if (!tile.blame.empty()) {
      double doubt = 0;
      for (Index o = 0; o < outputs_; ++o) doubt += gap_of(tile, o, slopes_.col(o).data()).doubt;
      parts = (tiny + doubt) / (parts.sum() + tiny) * parts + VectorXd::Map(tile.blame.data(), size_);
    }
    return std::ranges::max_element(parts) - parts.begin();
  }

  /// Tilts a reading's line towards the one with the narrowest residual, by subgradient steps from the last
  /// line or from another.
  void level(Index reading, const VectorXd& other, const MatrixXd& metric) {
    const std::vector<Tile>& tiles = mosaic_.tiles();
    listed_.clear();
    for (const Tile& tile : tiles) {
      if (!tile.box.empty() && is_finite(tile.offsets[reading])) listed_.push_back({&tile, {}});
    }
    VectorXd slopes = other;
    VectorXd chord(size_);
    const double tilt = std::min(first_tilt, looseness_);
    if (tilt < first_tilt || !(loss(reading, slopes_.col(reading), chord) > loss(reading, other, chord)))
      slopes = slopes_.col(reading);
    slopes_.col(reading) = slopes;
    double now = loss(reading, slopes, chord);
    double least = now;
    const double band = levelled_band * tilt * now;
    std::erase_if(listed_, [&](const auto& entry) {
      return entry.second.lo > residual_.lo + band && entry.second.hi < residual_.hi - band;
    });
    for (int step = 0; step < levelling_steps && now > 0; ++step) {
      const VectorXd way = metric.lazyProduct(chord);
      slopes += tilt / (1 + 0.3 * step) * width(residual_) / (way.dot(chord) + tiny) * way;
      now = loss(reading, slopes, chord);
      if (now < std::exchange(least, std::min(least, now))) slopes_.col(reading) = slopes;
    }
  }

  /// The width of the residual over the listed tiles, and of the line along this sample's noise, which is an
  /// error too. Writes the direction in which that falls.
  double loss(Index reading, const VectorXd& slopes, VectorXd& chord) {
    residual_ = {infinity, -infinity};
    Point top{};
    Point bottom{};
    for (auto& [tile, range] : listed_) {
      const Gap& gap = gap_of(*tile, reading, slopes.data());
      range = gap.likely(levelled_error);
      if (range.hi > residual_.hi) top = gap.top;
      if (range.lo < residual_.lo) bottom = gap.bottom;
      residual_ = hull(residual_, range);
    }
    chord = VectorXd::Map(top.data(), size_) - VectorXd::Map(bottom.data(), size_);
    double sum = width(residual_);
    for (const VectorXd& term : noise_) {
      sum += 2 * std::abs(term.dot(slopes));
      chord -= std::copysign(2, term.dot(slopes)) * term;
    }
    return sum;
  }

  /// Valid until the next call.
  const Gap& gap_of(const Tile& tile, Index reading, const double* slopes) {
    const std::span tilt(tilt_.data(), tile.box.size());
    double reach = 0;
    double widest = 0;
    for (Index j = 0; j < size_; ++j) {
      tilt[j] = slopes[j] - tile.slopes[reading * size_ + j];
      reach += 0.5 * std::abs(tilt[j]) * width(tile.box[j]);
      widest = std::max(widest, 0.5 * width(tile.box[j]));
    }
    const double middle = mid(tile.offsets[reading]);
    gap_.range.lo = middle - tile.furthest(tilt, gap_.bottom.data());
    for (double& entry : tilt) entry = -entry;
    gap_.range.hi = middle + tile.furthest(tilt, gap_.top.data());
    if (widest > unsure_reach) gap_.range = intersect(gap_.range, around(middle, fencer_.reach_along(tilt)));
    gap_.doubt = tile.fence.empty() ? 0 : std::min(doubt_per_size * widest, unsure_reach) * reach;
    gap_.error = 0.5 * width(tile.offsets[reading]);
    mosaic_.spend(8.0 * static_cast<double>(size_));
    return gap_;
  }

  Mosaic& mosaic_;
  Fencer fencer_;
  Index size_;
  Index outputs_;
  VectorXd effects_;             ///< Of each coordinate on the first layer.
  VectorXd is_sloped_;           ///< Per coordinate, 1 or 0.
  MatrixXd slopes_;              ///< One column per reading.
  double looseness_ = infinity;  ///< By how many of its widths a residual was last exceeded.
  std::vector<std::pair<const Tile*, Interval>> listed_;
  Interval residual_;  ///< Of the last `loss`.
  std::vector<VectorXd> noise_;
  Gap gap_{};
  Point tilt_{};
};

}  // namespace

bool ResidualTiler::wants_tiles(ConstRow plain) const {
  return !plain || plain.radius() > budget_.of_spread * (plain.spread() + plain.symbol_norm());
}

std::span<const double> ResidualTiler::weights(NodeId call) const {
  const auto found = readings_.find(call);
  return found == readings_.end() ? std::span<const double>() : found->second.weights;
}

double ResidualTiler::use_patches(const Problem& problem, int order) {
  const auto& [kernels, layout] = problem.compiled(order);
  Mosaic mosaic(kernels, layout, default_tuning, problem.model, problem.networks);
  double most = 0;
  for (const auto& [id, reading] : readings_) {
    const Patchwork::Call call{id, problem.model.graph.nodes[id].index, reading.weights, *this, mosaic};
    if (std::optional<PatchPlan> plan = plan_patches(problem, call, reading))
      most = std::max(most, plans_.emplace(id, std::move(*plan)).first->second.at_start);
  }
  return most;
}

std::vector<Ruler> ResidualTiler::rulers(NodeId call, std::span<const Signal> inputs) const {
  const auto found = plans_.find(call);
  return found == plans_.end() || (stop_ && stop_()) ? std::vector<Ruler>()
                                                     : found->second.rulers_for(inputs);
}

std::vector<double> ResidualTiler::lay(Mosaic& mosaic, const Purpose& purpose) const {
  const auto& [call, is_patch, noise] = purpose;
  const auto found = readings_.find(call);
  Tiling tiling(mosaic, found == readings_.end() ? std::vector<bool>() : found->second.is_own_noise, noise);
  TileBudget budget = is_patch ? patch_budget : budget_;
  if (const auto plan = plans_.find(call); is_patch && plan != plans_.end())
    budget.of_spread *= std::sqrt(plan->second.fineness(mosaic));
  const int most = mosaic.is_patched() ? 0 : budget.tiles;
  if (mosaic.is_patched()) tiling.fence_all();
  mosaic.enclose({0});
  for (int spent = 1; tiling.fit(), spent < most;) {
    const auto worst = tiling.worst_tiles(budget.of_residual, budget.of_spread);
    if (worst.empty()) break;
    const auto count = static_cast<std::size_t>(2 + round_share * static_cast<double>(mosaic.tiles().size()));
    std::vector<std::size_t> halves;
    for (std::size_t i = 0; i < std::min(count, worst.size()) && spent < most; ++i) {
      const std::size_t before = halves.size();
      tiling.cut(worst[i].second, halves);
      spent += std::max(static_cast<int>(halves.size() - before), 1);
      if (halves.size() < most_at_once) continue;
      mosaic.enclose(std::exchange(halves, {}));
      if (stop_ && stop_()) spent = most;
    }
    mosaic.enclose(std::move(halves));
    if (stop_ && stop_()) spent = most;
  }
  return tiling.slopes();
}

}  // namespace nncs
