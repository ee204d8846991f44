#include "runtime/search/cover/tiling.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

namespace nncs {
namespace {

/// An error below this share of an output's spread is not worth tiles.
constexpr double harmless_error = 0.02;
/// A tile is left alone if it adds less than this share to the residual that tiles would give without errors.
constexpr double residual_tolerance = 0.1;
/// The share of a tile's linear reach that surely lies in the set.
constexpr double sure_reach = 0.5;
/// Each round cuts at most this share of the tiles, so that the slopes and the worst tiles stay up to date.
constexpr double round_share = 0.3;
/// The first step of a levelling aims to take this share off the residual, and the later ones less.
constexpr double first_tilt = 0.15;
constexpr int levelling_steps = 12;
/// Tiles between two looks at a request to stop.
constexpr std::size_t most_at_once = 64;
/// Steps of Gilbert's method towards a direction that parts a tile from the set.
constexpr int parting_steps = 6;

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

class Tiling {
 public:
  explicit Tiling(Mosaic& mosaic)
      : mosaic_(mosaic),
        size_(std::ssize(mosaic.varying())),
        outputs_(mosaic.network().outputs()),
        directions_(mosaic.axes().directions(), static_cast<Index>(mosaic.axes().padded()), size_),
        metric_(1 / (directions_.colwise().squaredNorm().array() + 1e-6)),
        effects_(VectorXd::Zero(size_)),
        slopes_(MatrixXd::Zero(size_, outputs_)) {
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
    for (const Mosaic::Tile& tile : mosaic_.tiles()) {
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
    slopes_ = factors.solve(targets).topRows(size_);
    if (std::ssize(mosaic_.tiles()) > 4 * size_) {
      const MatrixXd inverse =
          factors.solve(MatrixXd::Identity(size_ + 1, size_ + 1)).topLeftCorner(size_, size_);
      for (Index o = 0; o < outputs_; ++o) level(o, inverse * moments(size_, size_));
    }
    mosaic_.spend(1000 + static_cast<double>(mosaic_.tiles().size() * (size_ + 4) * (size_ + 8 * outputs_)));
  }

  /// The tiles that widen some output's residual by more than is tolerated, the worst first.
  [[nodiscard]] std::vector<std::pair<double, std::size_t>> worst_tiles() {
    const std::vector<Mosaic::Tile>& tiles = mosaic_.tiles();
    std::vector<std::pair<double, std::size_t>> ranking(tiles.size());
    std::vector<Interval> bounds(tiles.size());
    for (Index o = 0; o < outputs_; ++o) {
      Interval sure{infinity, -infinity};
      for (std::size_t t = 0; t < tiles.size(); ++t) {
        if (tiles[t].box.empty()) continue;
        const auto [centre, reach] = residual_of(tiles[t], o, slopes_.col(o).data());
        const double error = 0.5 * width(tiles[t].offsets[o]);
        normal_ = VectorXd::Map(&tiles[t].slopes[o * size_], size_) - slopes_.col(o);
        signs_ = directions_.lazyProduct(normal_);
        const Interval in_set = around(mid(tiles[t].offsets[o]), signs_.lpNorm<1>());
        bounds[t] = {std::max(centre - reach, in_set.lo) - error,
                     std::min(centre + reach, in_set.hi) + error};
        // A tile's line is only known to within its error.
        sure = hull(sure, {std::max(centre - sure_reach * reach, in_set.lo) + error,
                           std::min(centre + sure_reach * reach, in_set.hi) - error});
      }
      if (!(sure.lo <= sure.hi)) sure = point(is_finite({sure.hi, sure.lo}) ? 0.5 * (sure.lo + sure.hi) : 0);
      const double spread = slopes_.col(o).lpNorm<1>() + 0.5 * width(sure) + tiny;
      const double tolerated = std::max(residual_tolerance * 0.5 * width(sure), harmless_error * spread);
      for (std::size_t t = 0; t < tiles.size(); ++t) {
        if (tiles[t].box.empty()) continue;
        const double excess = std::max(bounds[t].hi - sure.hi, sure.lo - bounds[t].lo) - tolerated;
        ranking[t] = {std::min(ranking[t].first, -excess / spread), t};
      }
    }
    mosaic_.spend(static_cast<double>(tiles.size() * outputs_) *
                  (40 + 0.3 * static_cast<double>(directions_.size())));
    std::erase_if(ranking, [](const auto& entry) { return !(entry.first < 0); });
    std::ranges::sort(ranking);
    return ranking;
  }

  /// Appends the halves that may hold some of the set.
  void cut(std::size_t tile, std::vector<std::size_t>& halves) {
    Index widest = 0;
    const std::vector<Interval>& box = mosaic_.tiles()[tile].box;
    for (Index j = 0; j < size_; ++j) {
      if (effects_[j] * width(box[j]) > effects_[widest] * width(box[widest])) widest = j;
    }
    mosaic_.halve(tile, widest);
    for (std::size_t half : {tile, mosaic_.tiles().size() - 1}) {
      if (!discard(half)) halves.push_back(half);
    }
  }

 private:
  static double variance(Interval side) { return width(side) * width(side) / 12; }

  /// Tilts an output's line towards the one with the narrowest residual, by subgradient steps.
  void level(Index output, const MatrixXd& metric) {
    VectorXd slopes = slopes_.col(output);
    VectorXd top(size_);
    VectorXd bottom(size_);
    double narrowest = infinity;
    for (int step = 0; step < levelling_steps; ++step) {
      Interval all{infinity, -infinity};
      for (const Mosaic::Tile& tile : mosaic_.tiles()) {
        if (tile.box.empty() || !is_finite(tile.offsets[output])) continue;
        const auto [centre, reach] = residual_of(tile, output, slopes.data());
        const auto note = [&](VectorXd& place, double side) {
          for (Index j = 0; j < size_; ++j)
            place[j] = mid(tile.box[j]) + std::copysign(0.5 * sure_reach * width(tile.box[j]),
                                                        side * (tile.slopes[output * size_ + j] - slopes[j]));
        };
        if (centre + sure_reach * reach > all.hi) note(top, 1);
        if (centre - sure_reach * reach < all.lo) note(bottom, -1);
        all = hull(all, {centre - sure_reach * reach, centre + sure_reach * reach});
      }
      mosaic_.spend(static_cast<double>(mosaic_.tiles().size() * (4 + 2 * size_)));
      if (!(width(all) > 0)) return;
      if (width(all) < std::exchange(narrowest, std::min(narrowest, width(all))))
        slopes_.col(output) = slopes;
      const VectorXd way = metric.lazyProduct(top - bottom);
      slopes += first_tilt / (1 + 0.3 * step) * width(all) / (way.dot(top - bottom) + tiny) * way;
    }
  }

  /// At a tile's middle, and how far its line goes from there.
  [[nodiscard]] std::pair<double, double> residual_of(const Mosaic::Tile& tile, Index output,
                                                      const double* slopes) const {
    double centre = mid(tile.offsets[output]);
    double reach = 0;
    for (Index j = 0; j < size_; ++j) {
      const double slope = tile.slopes[output * size_ + j] - slopes[j];
      centre += 0.5 * slope * (tile.box[j].lo + tile.box[j].hi);
      reach += 0.5 * std::abs(slope) * width(tile.box[j]);
    }
    return {centre, reach};
  }

  /// Walks a point of the set towards the tile, in a metric in which the set is round.
  bool discard(std::size_t tile) {
    const std::vector<Interval>& box = mosaic_.tiles()[tile].box;
    if (box.empty()) return true;
    point_.setZero(size_);
    normal_.resize(size_);
    for (int step = 0; step < parting_steps; ++step) {
      double least = 0;
      for (Index j = 0; j < size_; ++j) {
        normal_[j] = metric_[j] * (std::clamp(point_[j], box[j].lo, box[j].hi) - point_[j]);
        least += normal_[j] * (normal_[j] > 0 ? box[j].lo : box[j].hi);
      }
      if (normal_.isZero(0)) return false;
      signs_ = directions_.lazyProduct(normal_).array().sign();
      corner_ = directions_.transpose().lazyProduct(signs_);
      mosaic_.spend(50 + static_cast<double>(directions_.size()));
      if (least > normal_.dot(corner_)) return mosaic_.discard(tile, {normal_.data(), box.size()});
      corner_ -= point_;
      point_ +=
          std::min(normal_.dot(corner_) / (corner_.dot(metric_.cwiseProduct(corner_)) + tiny), 1.0) * corner_;
    }
    return false;
  }

  Mosaic& mosaic_;
  Index size_;
  Index outputs_;
  Eigen::Map<const MatrixXd> directions_;  ///< One column per coordinate.
  VectorXd metric_;
  VectorXd effects_;  ///< Of each coordinate on the first layer.
  MatrixXd slopes_;   ///< One column per output.
  VectorXd point_;
  VectorXd normal_;
  VectorXd signs_;
  VectorXd corner_;
};

}  // namespace

bool ResidualTiler::wants_tiles(ConstRow plain) const {
  return !plain || plain.radius() > harmless_error * (plain.spread() + plain.symbol_norm());
}

std::vector<double> ResidualTiler::lay(Mosaic& mosaic) const {
  Tiling tiling(mosaic);
  mosaic.enclose({0});
  for (int left = budget_ - 1; tiling.fit(), left > 0;) {
    const auto worst = tiling.worst_tiles();
    if (worst.empty()) break;
    const auto count = static_cast<std::size_t>(2 + round_share * static_cast<double>(mosaic.tiles().size()));
    std::vector<std::size_t> halves;
    for (std::size_t i = 0; i < std::min(count, worst.size()) && left > 0; ++i) {
      const std::size_t before = halves.size();
      tiling.cut(worst[i].second, halves);
      left -= std::max(static_cast<int>(halves.size() - before), 1);
      if (halves.size() < most_at_once) continue;
      mosaic.enclose(std::exchange(halves, {}));
      if (stop_ && stop_()) left = 0;
    }
    mosaic.enclose(std::move(halves));
    if (stop_ && stop_()) left = 0;
  }
  return tiling.slopes();
}

}  // namespace nncs
