#include "runtime/search/falsifier/newton.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>

#include "runtime/search/falsifier/survey.h"

namespace nncs {
namespace {

using Vector = std::vector<double>;

/// A step goes this far past the zero, so a linear piece is entered after a step per three digits of width.
constexpr double overshoot = 1.001;
/// A step falls by at least this share of what the ranges allow.
constexpr double least_fall = 1e-13;
/// Steps in a row that may fail to halve the score: mending one piece can upset another.
constexpr int most_idle_steps = 5;
/// The search ends where the tangent covers less of the way to zero. A concave piece falls faster than that.
constexpr double least_tangent_reach = 0.5;
/// Enough for a box in four variables.
constexpr std::size_t remembered_pieces = 6;
/// Directions that differ by less than this sine belong to one piece, or to the two sides of one interval.
constexpr double least_sine = 0.1;
/// Inside, the lanes try depths that grow by this factor. Each round deepens one piece.
constexpr double depth_factor = 4;
constexpr int most_deepening_rounds = 4;

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Takes out of `a` its part along `b`.
Vector across(Vector a, const Vector& b) {
  const double share = dot(a, b) / dot(b, b);
  for (std::size_t i = 0; i < a.size(); ++i) a[i] -= share * b[i];
  return a;
}

/// The direction closest to `steepest` in which none of the earlier pieces, the latest first, rises.
Vector deflected(const Vector& steepest, const std::deque<Vector>& earlier) {
  const auto survives = [](const Vector& part, const Vector& whole) {
    return dot(part, part) > least_sine * least_sine * dot(whole, whole);
  };
  Vector direction = steepest;
  std::vector<Vector> basis;
  for (const Vector& piece : earlier) {
    if (dot(direction, piece) >= 0) continue;
    Vector normal = piece;
    for (const Vector& other : basis) normal = across(std::move(normal), other);
    if (!survives(normal, piece)) continue;
    Vector turned = across(direction, normal);
    if (!survives(turned, steepest)) continue;
    direction = std::move(turned);
    basis.push_back(std::move(normal));
  }
  return direction;
}

/// Steps in coordinates in which every range has the same width.
class NewtonSteps {
 public:
  explicit NewtonSteps(std::span<const Interval> ranges) : ranges_(ranges) {}

  /// Returns the gain of the tangent at the better bounds.
  double aim(const Vector& point, const Vector& gradient) {
    Vector scaled(point.size());
    Vector steepest(point.size());
    double gain = 0;
    for (std::size_t i = 0; i < point.size(); ++i) {
      const double own = gain_at_better_bound(gradient[i], point[i], ranges_[i]);
      scaled[i] = gradient[i] * half_width(ranges_[i]);
      steepest[i] = own > 0 ? scaled[i] : 0;
      gain += own;
    }
    direction_ = deflected(steepest, earlier_);
    rate_ = dot(direction_, scaled);
    earlier_.push_front(std::move(scaled));
    if (earlier_.size() > remembered_pieces) earlier_.pop_back();
    return rate_ > 0 && std::isfinite(rate_) ? gain : 0;
  }

  /// The point at which the tangent is lower by `fall`, kept within the ranges.
  [[nodiscard]] Vector step(Vector point, double fall) const {
    for (std::size_t i = 0; i < point.size(); ++i) {
      const double moved = point[i] - fall / rate_ * direction_[i] * half_width(ranges_[i]);
      if (!std::isnan(moved)) point[i] = std::clamp(moved, ranges_[i].lo, ranges_[i].hi);
    }
    return point;
  }

 private:
  std::span<const Interval> ranges_;
  std::deque<Vector> earlier_;
  Vector direction_;
  double rate_ = 0;
};

/// A point at the very edge could not be confirmed, and the differences of a gradient would step out of it.
void deepen(Landscape& landscape, NewtonSteps& steps, Vector& point, Landscape::Tangent tangent) {
  std::vector<Vector> points(lanes);
  for (int round = 1; steps.aim(point, tangent.gradient) > 0; ++round) {
    for (std::size_t lane = 0; lane < lanes; ++lane)
      points[lane] = steps.step(point, -tangent.score * std::pow(depth_factor, lane));
    const std::optional<LaneValues> scores = landscape.scores(points);
    if (!scores) return;
    std::size_t winner = 0;
    for (std::size_t lane = 1; lane < lanes; ++lane)
      winner = (*scores)[lane] < (*scores)[winner] ? lane : winner;
    if (!((*scores)[winner] < tangent.score)) return;
    point = points[winner];
    std::optional<Landscape::Tangent> next =
        round < most_deepening_rounds ? landscape.tangent(point) : std::nullopt;
    if (!next) return;
    tangent = std::move(*next);
  }
}

}  // namespace

bool find_negative(Landscape& landscape, std::span<const Interval> ranges, std::vector<double>& point) {
  NewtonSteps steps(ranges);
  Vector here = point;
  double least = HUGE_VAL;
  double last_halved = HUGE_VAL;
  for (int idle = 0; idle < most_idle_steps; ++idle) {
    std::optional<Landscape::Tangent> tangent = landscape.tangent(here);
    if (!tangent) break;
    const double score = tangent->score;
    if (score < least) point = here;
    least = std::min(least, score);
    if (score < 0) {
      deepen(landscape, steps, point, std::move(*tangent));
      return true;
    }
    if (score < last_halved / 2) {
      last_halved = score;
      idle = -1;
    }
    const double gain = steps.aim(here, tangent->gradient);
    if (!(gain > least_tangent_reach * score)) break;
    // From a tie, a step in proportion to the score would be lost in rounding.
    here = steps.step(std::move(here), overshoot * score + least_fall * gain);
  }
  return false;
}

}  // namespace nncs
