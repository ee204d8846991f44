#include "runtime/search/cover/shearing.h"

#include <algorithm>
#include <numeric>

namespace nncs {
namespace {

/// A row leans on others if that leaves at most this share of its width.
constexpr double thin_share = 0.5;
/// An edge must cut off this share of the box's extent across it.
constexpr double least_edge_depth = 0.03;
/// Points of the contents that are sought for an edge, beyond one per row, and steps towards their hull.
constexpr std::size_t extra_points = 4;
constexpr int steps_per_point = 12;
constexpr double good_enough = 0.9;

using Vector = std::vector<double>;

double dot(const double* a, const Vector& b) { return std::inner_product(b.begin(), b.end(), a, 0.0); }

/// A region's contents, in coordinates in which its box is [-1, 1].
class Contents {
 public:
  Contents(const Grid& grid, const Grid::Region& region)
      : grid_(grid), region_(region), n_(grid.size()), halves_(n_), mean_(n_), moments_(n_ * n_) {
    for (std::size_t i = 0; i < n_; ++i) halves_[i] = 0.5 * width(region.hull[i]) + tiny;
    Vector x(n_);
    const auto add = [&](const double* offset, double weight) {
      for (std::size_t i = 0; i < n_; ++i) {
        for (std::size_t j = 0; j < n_; ++j) moments_[i * n_ + j] += weight * offset[i] * offset[j];
      }
    };
    const double share = 1 / static_cast<double>(region.members.size());
    for (std::size_t p = 0; p < region.members.size(); ++p) {
      const Grid::Member& member = grid.members()[region.members[p]];
      for (std::size_t i = 0; i < n_; ++i) x[i] = member.centre[i] - mid(region.hull[i]);
      for (std::size_t k = 0; k < member.pivots; ++k) {
        const Interval values = values_of(p, k);
        add(&member.terms[k * n_], share * width(values) * width(values) / 12);
        for (std::size_t i = 0; i < n_; ++i) x[i] += mid(values) * member.terms[k * n_ + i];
      }
      add(x.data(), share);
      for (std::size_t i = 0; i < n_; ++i) mean_[i] += share * x[i];
    }
    add(mean_.data(), -1);
  }

  /// Regresses each row on the earlier ones, the widest first, and keeps the slopes that make it thin.
  Grid::Shear regress(const Vector& weights) {
    Grid::Shear shear{std::vector<std::size_t>(n_), Vector(n_ * n_)};
    std::iota(shear.order.begin(), shear.order.end(), 0);
    const auto spread = [&](std::size_t i) {
      return std::pow(weights[grid_.rows()[i]] + tiny, 2) * moments_[i * n_ + i];
    };
    Vector direction(n_);
    // Sweeping a row out leaves, in its line of the moments, the slopes of the later rows on it.
    for (std::size_t j = 0; j < n_; ++j) {
      const auto rest = shear.order.begin() + static_cast<std::ptrdiff_t>(j);
      std::iter_swap(rest, std::ranges::max_element(rest, shear.order.end(), {}, spread));
      const std::size_t row = shear.order[j];
      const double pivot = moments_[row * n_ + row];
      direction[row] = 1;
      for (std::size_t k = 0; k < j; ++k) direction[shear.order[k]] = -moments_[shear.order[k] * n_ + row];
      const double thin = thin_share * halves_[row];
      const bool is_thin =
          j > 0 && 3 * pivot < thin * thin && width(grid_.along(region_, direction)) < 2 * thin;
      for (std::size_t k = 0; k < j && is_thin; ++k) shear.slopes[j * n_ + k] = -direction[shear.order[k]];
      (is_thin || halves_[row] < 1e-9 * magnitude(region_.hull[row]) + 2 * tiny ? thin_ : fat_)
          .push_back(row);
      const double inverse = pivot > 1e-8 * halves_[row] * halves_[row] ? 1 / (pivot + tiny) : 0;
      for (std::size_t later : std::span(shear.order).subspan(j + 1)) {
        const double slope = moments_[row * n_ + later] *= inverse;
        for (std::size_t i = 0; i < n_; ++i) {
          if (i != row) moments_[i * n_ + later] -= slope * moments_[i * n_ + row];
        }
      }
    }
    return shear;
  }

  /// After `regress`: leans one of the rows that are not thin on the others, along an edge of the contents.
  void follow_edge(Grid::Shear& shear) {
    if (fat_.size() < 2) return;
    Vector corner(n_);
    for (std::size_t i : fat_) corner[i] = mean_[i] > 0 ? -1 : 1;
    Vector normal;
    double depth = least_edge_depth;
    seek_edge(corner, normal, depth);
    corner[std::ranges::min(fat_, {}, [&](std::size_t i) { return std::abs(mean_[i]) / halves_[i]; })] *= -1;
    if (depth < 0.25) seek_edge(corner, normal, depth);
    if (normal.empty()) return;
    const std::size_t last = std::ranges::max(fat_, {}, [&](std::size_t i) { return std::abs(normal[i]); });
    std::vector<std::size_t> order = fat_;
    std::erase(order, last);
    order.push_back(last);
    order.insert(order.end(), thin_.begin(), thin_.end());
    const auto place = [&](std::size_t row) {
      return static_cast<std::size_t>(std::ranges::find(order, row) - order.begin());
    };
    Vector slopes(n_ * n_);
    for (std::size_t j = 0; j < n_; ++j) {
      for (std::size_t k = 0; k < j; ++k)
        slopes[place(shear.order[j]) * n_ + place(shear.order[k])] = shear.slopes[j * n_ + k];
    }
    for (std::size_t i : fat_) {
      if (i != last)
        slopes[place(last) * n_ + place(i)] = -normal[i] / halves_[i] * halves_[last] / normal[last];
    }
    shear = {std::move(order), std::move(slopes)};
  }

 private:
  [[nodiscard]] Interval values_of(std::size_t part, std::size_t term) const {
    return term < grid_.members()[region_.members[part]].pivots ? region_.parts[(2 * part + 1) * n_ + term]
                                                                : Interval{-1, 1};
  }

  /// Appends the point of the parts that lies furthest in a direction.
  void add_furthest(const Vector& normal, Vector& points) {
    direction_.resize(n_);
    for (std::size_t i = 0; i < n_; ++i) direction_[i] = normal[i] / halves_[i];
    std::pair<double, std::size_t> best{-infinity, 0};
    for (std::size_t p = 0; p < region_.members.size(); ++p) {
      const Grid::Member& member = grid_.members()[region_.members[p]];
      double reach = dot(member.centre.data(), direction_);
      for (std::size_t t = 0; t * n_ < member.terms.size(); ++t) {
        const double along = dot(&member.terms[t * n_], direction_);
        reach += t < member.pivots ? std::max(along * values_of(p, t).lo, along * values_of(p, t).hi)
                                   : std::abs(along);
      }
      best = std::max(best, {reach, p});
    }
    const Grid::Member& member = grid_.members()[region_.members[best.second]];
    points.resize(points.size() + n_);
    double* x = &points[points.size() - n_];
    for (std::size_t t = 0; t * n_ < member.terms.size(); ++t) {
      const Interval values = values_of(best.second, t);
      const double value = dot(&member.terms[t * n_], direction_) > 0 ? values.hi : values.lo;
      for (std::size_t i : fat_) x[i] += value * member.terms[t * n_ + i];
    }
    for (std::size_t i : fat_) x[i] = (x[i] + member.centre[i] - mid(region_.hull[i])) / halves_[i];
  }

  /// Seeks the point of the contents' convex hull that is nearest to a corner, and keeps the best normal
  /// seen.
  void seek_edge(const Vector& corner, Vector& best, double& depth) {
    Vector points;
    Vector shares;
    Vector normal = corner;
    while (shares.size() < fat_.size() + extra_points) {
      add_furthest(normal, points);
      const double gap = dot(corner.data(), normal) - dot(&points[points.size() - n_], normal);
      double extent = tiny;
      for (double entry : normal) extent += 2 * std::abs(entry);
      if (gap > depth * extent) std::tie(depth, best) = std::pair(gap / extent, normal);
      if (!shares.empty() && gap > good_enough * dot(normal.data(), normal)) return;
      shares.push_back(shares.empty() ? 1 : 0);
      for (std::size_t i = 0; i < n_ && shares.size() == 1; ++i) normal[i] = corner[i] - points[i];
      approach(points, shares, normal);
      if (dot(normal.data(), normal) < 4 * depth * depth) return;
    }
  }

  /// Moves shares from the worst point to the best, which shortens the way from their mean to the corner.
  void approach(const Vector& points, Vector& shares, Vector& way) const {
    for (int step = 0; step < steps_per_point; ++step) {
      std::pair<double, std::size_t> best{-infinity, 0};
      std::pair<double, std::size_t> worst{infinity, 0};
      for (std::size_t p = 0; p < shares.size(); ++p) {
        const double along = dot(&points[p * n_], way);
        best = std::max(best, {along, p});
        if (shares[p] > 0) worst = std::min(worst, {along, p});
      }
      if (!(best.first - worst.first > 1e-4)) return;
      const auto difference = [&](std::size_t i) {
        return points[best.second * n_ + i] - points[worst.second * n_ + i];
      };
      double length = 0;
      for (std::size_t i : fat_) length += difference(i) * difference(i);
      const double moved = std::min((best.first - worst.first) / length, shares[worst.second]);
      shares[best.second] += moved;
      shares[worst.second] -= moved;
      for (std::size_t i : fat_) way[i] -= moved * difference(i);
    }
  }

  const Grid& grid_;
  const Grid::Region& region_;
  std::size_t n_;
  Vector halves_;
  Vector mean_;  ///< These two are in the rows' own units.
  Vector moments_;
  Vector direction_;
  std::vector<std::size_t> fat_;
  std::vector<std::size_t> thin_;
};

}  // namespace

Grid::Shear choose_shear(const Grid& grid, const Grid::Region& region, const std::vector<double>& weights) {
  if (grid.size() < 2) return {};
  Contents contents(grid, region);
  Grid::Shear shear = contents.regress(weights);
  contents.follow_edge(shear);
  return shear;
}

}  // namespace nncs
