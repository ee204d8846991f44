#include "runtime/proof/linear/response.h"

#include <numeric>
#include <utility>

// For any curve l, l(0) z(T) = l(T) z(0) + the integral of l (B w + c) - (l' - A' l) z, with w and z read
// from T back. So l need only be computed, and its defect measured; no choice here can make a bound wrong.

namespace nncs {
namespace {

/// A series ends, and an entry is dropped, at these shares of the largest that l has been. The first leaves
/// noise in the fastest entries, which the second has to clear.
constexpr double last_term_share = 1e-15;
constexpr double dropped_share = 1e-13;
/// A step turns l by about a radian, unless that has become small.
constexpr double most_bend = 3;
constexpr double faded_share = 1e-4;
constexpr double step_growth = 1.25;
/// A leap's defect is this share of the largest that l has been, or that many times its own rounding.
constexpr double leap_defect_share = 1e-12;
constexpr double leap_roundings = 16;

}  // namespace

Responder::Series& Responder::Sparse::operator[](std::uint32_t index) {
  if (places[index] < 0) {
    places[index] = static_cast<int>(indices.size());
    indices.push_back(index);
    series.emplace_back();
  }
  return series[places[index]];
}

void Responder::Sparse::clear() {
  for (const std::uint32_t index : indices) places[index] = -1;
  indices.clear();
  series.clear();
}

Responder::Responder(const AffinePlant& plant, std::span<const Interval> start, std::size_t disturbances,
                     int parts, Leaper leaper)
    : plant_(plant),
      start_(start),
      parts_(parts),
      leaper_(std::move(leaper)),
      weights_(start.size()),
      effects_(disturbances) {}

bool Responder::is_straight(double bend, double norm) {
  bend_ = bend / (most_bend * std::max(norm, faded_share * peak_) + tiny);
  return bend_ <= 1;
}

/// The series of l over a step. False if that is too long.
bool Responder::expand(double h) {
  weights_.clear();
  double norm = 0;
  for (const auto& [i, weight] : now_) norm += std::abs(weights_[i][0] = weight);
  peak_ = std::max(peak_, norm);
  double sizes = 0;
  double errors = 0;
  double bend = 0;
  // The last coefficient is kept for the integral of the forces.
  for (int k = 0; k + 1 < most_terms; ++k) {
    const std::size_t count = weights_.indices.size();
    double size = 0;
    for (std::size_t p = 0; p < count; ++p) {
      const AffinePlant::Equation& equation = plant_.equations[weights_.indices[p]];
      const double weight = std::abs(weights_.series[p][k]);
      size += weight * equation.size;
      errors += weight * equation.error;
      bend += k * (k - 1) * weight;
    }
    sizes += size;
    if (!is_straight(bend, norm)) return false;
    if (h * size <= last_term_share * peak_) {
      // Each coefficient was a sum of at most `count` products, of three rounded factors.
      const auto roundings = static_cast<double>(count) + 6;
      step_defect_ =
          rounded_up(h * (size + errors + roundoff(roundings) * sizes) + tiny, most_terms * roundings);
      terms_ = k + 1;
      return true;
    }
    for (std::size_t p = 0; p < count; ++p) {
      const double weight = weights_.series[p][k] * (h / (k + 1));
      const AffinePlant::Equation::Entries& row = plant_.equations[weights_.indices[p]].a;
      for (const auto& [j, entry] : row) weights_[j][k + 1] += weight * entry;
      work_ += 5 + 2 * static_cast<double>(row.size());
    }
  }
  return false;
}

/// The same from the leaper's polynomial. Its defect is the jump at its start, and the sizes of the
/// coefficients of l' - A' l.
bool Responder::leap(double h) {
  const std::size_t size = start_.size();
  std::vector<double> rest(size);
  double norm = 0;
  for (const auto& [i, weight] : now_) norm += std::abs(rest[i] = weight);
  peak_ = std::max(peak_, norm);
  std::vector<double> curve = leaper_(h, rest);
  terms_ = static_cast<int>(std::clamp<std::size_t>(curve.size() / size, 1, most_terms - 1));
  curve.resize(terms_ * size);
  curve.resize(curve.size() + size);
  weights_.clear();
  double defect = 0;
  double sizes = 0;
  double errors = 0;
  double bend = 0;
  for (std::uint32_t i = 0; i < size; ++i) defect += std::abs(curve[i] - rest[i]);
  for (int k = 0; k < terms_; ++k) {
    for (std::uint32_t i = 0; i < size; ++i) rest[i] = (k + 1) * curve[(k + 1) * size + i];
    for (std::uint32_t i = 0; i < size; ++i) {
      const AffinePlant::Equation& equation = plant_.equations[i];
      const double weight = weights_[i][k] = curve[k * size + i];
      for (const auto& [j, entry] : equation.a) rest[j] -= h * weight * entry;
      sizes += std::abs(weight) * (k + h * equation.size);
      errors += std::abs(weight) * h * equation.error;
      bend += k * (k - 1) * std::abs(weight);
    }
    for (const double entry : rest) defect += std::abs(entry);
  }
  work_ += static_cast<double>(curve.size() * (10 + 2 * size));
  const auto roundings = static_cast<double>(size) + 6;
  const double rounding = roundoff(roundings) * sizes;
  step_defect_ = rounded_up(defect + errors + rounding + tiny, most_terms * roundings);
  return is_straight(bend, norm) && defect <= leap_defect_share * peak_ + leap_roundings * rounding;
}

double Responder::value_at(const Series& series, int part) const {
  const double share = static_cast<double>(part) / parts_;
  double value = 0;
  for (int k = terms_; k >= 0; --k) value = value * share + series[k];
  return value;
}

/// The form over the step. Each function leaves its chord over a part by at most its second derivative times
/// an eighth of the part's square; the size of a chord is convex.
Interval Responder::look(double h, std::span<Interval> pushes) {
  Series centre{};
  Series force{};
  double size = 0;
  double error = 0;
  double bend = 0;
  effects_.clear();
  reach_.assign(parts_ + 1, 0);
  for (std::size_t p = 0; p < weights_.indices.size(); ++p) {
    const Series& series = weights_.series[p];
    const AffinePlant::Equation& equation = plant_.equations[weights_.indices[p]];
    const Interval start = start_[weights_.indices[p]];
    const double middle = mid(start);
    const double spread = radius(start);
    double sum = 0;
    for (int k = 0; k < terms_; ++k) {
      centre[k] += series[k] * middle;
      force[k + 1] += series[k] * equation.c;
      bend += k * (k - 1) * std::abs(series[k]) * spread;
      sum += std::abs(series[k]);
    }
    size += sum * (std::abs(middle) + spread + h * equation.force);
    error += sum * h * equation.force_error;
    for (const auto& [w, entry] : equation.b) {
      Series& effect = effects_[w];
      for (int k = 0; k < terms_; ++k) effect[k] += h * entry * series[k];
    }
    for (int part = 0; part <= parts_ && spread > 0; ++part)
      reach_[part] += spread * std::abs(value_at(series, part));
    work_ += terms_ * static_cast<double>(3 + parts_ + equation.b.size());
  }
  for (int k = 1; k <= terms_; ++k) {
    centre[k] += force[k] = force[k] * h / k;
    bend += k * (k - 1) * std::abs(centre[k]);
  }

  // The trapezoid rule, for the integral of each effect's size.
  const double free = reach_.back();
  double noise = 0;
  for (std::size_t p = 0; p < effects_.indices.size(); ++p) {
    const Series& effect = effects_.series[p];
    double curvature = 0;
    double push = 0;
    for (int k = 0; k < terms_; ++k) {
      bend += k * std::abs(effect[k]);
      curvature += k * (k - 1) * std::abs(effect[k]);
      push += effect[k] / (k + 1);
    }
    if (!pushes.empty()) pushes[effects_.indices[p]] = pushes[effects_.indices[p]] + point(push);
    double integral = 0;
    double before = std::abs(effect[0]);
    for (int part = 1; part <= parts_; ++part) {
      const double after = std::abs(value_at(effect, part));
      integral +=
          (0.5 * (std::exchange(before, after) + after) + curvature / (12.0 * parts_ * parts_)) / parts_;
      reach_[part] += integral;
    }
    noise += integral;
  }

  // All of that are sums of these products, with factors below the square of the terms.
  const auto roundings =
      static_cast<double>(weights_.indices.size() + effects_.indices.size()) + 4.0 * (terms_ + parts_ + 4);
  forced_ =
      forced_ + around(0, rounded_up(error + roundoff(roundings) * terms_ * terms_ * size + tiny, roundings));
  Interval range{infinity, -infinity};
  for (int part = 0; part <= parts_; ++part)
    range = hull(range, around(value_at(centre, part), reach_[part]));
  range = range + forced_ +
          around(0, sum_up(noise_, rounded_up(bend / (8.0 * parts_ * parts_), roundings * terms_)));
  calm_ = forced_ + around(value_at(centre, parts_), free);
  forced_ = forced_ + point(value_at(force, parts_));
  noise_ = sum_up(noise_, exact_size(noise));
  return range;
}

/// The next step starts from the rounded sum of this one's series, and that jump is a defect too.
void Responder::move_on() {
  now_.clear();
  double lost = 0;
  for (std::size_t p = 0; p < weights_.indices.size(); ++p) {
    const std::span<const double> series = std::span(weights_.series[p]).first(terms_);
    const double weight = std::accumulate(series.begin(), series.end(), 0.0);
    for (const double term : series) lost += roundoff(terms_) * std::abs(term);
    if (std::abs(weight) > dropped_share * peak_) {
      now_.emplace_back(weights_.indices[p], weight);
    } else {
      lost += std::abs(weight);
    }
  }
  defect_ = sum_up(sum_up(defect_, step_defect_),
                   rounded_up(lost, static_cast<double>(weights_.indices.size()) * most_terms));
}

Response Responder::respond(const AffineForm& form, std::span<const double> grid, bool with_pushes,
                            const std::function<bool(double)>& stop) {
  now_.clear();
  defect_ = noise_ = {};
  peak_ = work_ = 0;
  calm_ = forced_ = form.constant;
  for (const auto& [i, weight] : form.coordinates) {
    now_.emplace_back(i, mid(weight));
    defect_ = sum_up(defect_, radius(weight));
    calm_ = calm_ + weight * start_[i];
  }
  const std::size_t disturbances = with_pushes ? effects_.places.size() : 0;
  Response response{
      .calm = {calm_}, .noise = {noise_}, .pushes = std::vector<Interval>(disturbances * (grid.size() - 1))};
  double stride = 1;
  for (std::size_t cell = 0; cell + 1 < grid.size(); ++cell) {
    Interval range{infinity, -infinity};
    double from = grid[cell];
    while (from < grid[cell + 1] && peak_ < largest_magnitude && !stop(work_)) {
      const double steps = std::ceil((grid[cell + 1] - from) / stride);
      // A leaper has to prepare for each new length.
      const double to =
          steps <= 1 ? grid[cell + 1] : from + (leaper_ ? stride : (grid[cell + 1] - from) / steps);
      if (!(to > from)) break;
      if (!(leaper_ ? leap(to - from) : expand(to - from))) {
        stride = 0.5 * (leaper_ ? std::ldexp(1.0, std::ilogb(to - from)) : to - from);
        continue;
      }
      range =
          hull(range, look(to - from, std::span(response.pushes).subspan(cell * disturbances, disturbances)));
      move_on();
      work_ += 200;
      if (bend_ < 0.5 && terms_ + 6 < most_terms)
        stride = std::min((leaper_ ? 2 : step_growth) * stride, 1.0);
      from = to;
    }
    if (from < grid[cell + 1] || !(magnitude(range) < largest_magnitude)) break;
    response.over.push_back(range);
    response.calm.push_back(calm_);
    response.noise.push_back(noise_);
  }
  for (const auto& [i, weight] : now_) response.last.emplace_back(i, point(weight));
  response.defect = defect_;
  response.work = work_;
  return response;
}

}  // namespace nncs
