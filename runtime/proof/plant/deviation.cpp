#include "runtime/proof/plant/deviation.h"

#include <utility>

namespace nncs {
namespace {

constexpr UpperBound one_half = UpperBound::proved(0.5);
constexpr UpperBound one_third = UpperBound::proved(0.33334);

}  // namespace

Deviation::Deviation(std::size_t states, std::size_t disturbances)
    : effects(disturbances * states), kinks(states), rest_(states), total_(states), bulge_(states) {}

void Deviation::clear() {
  if (!std::exchange(any_, false)) return;
  pushes_.clear();
  for (auto* sizes : {&rest_, &total_, &bulge_}) std::ranges::fill(*sizes, UpperBound());
}

/// A row of |J| times the sizes.
UpperBound Deviation::passed_on(std::size_t state, const std::vector<UpperBound>& sizes) const {
  double sum = 0x1p-400;
  for (std::size_t j = 0; j < sizes.size(); ++j)
    sum += magnitude(jacobian[state * sizes.size() + j]) * sizes[j];
  return rounded_up(sum, static_cast<double>(sizes.size()) + 1);
}

/// With b the middle of one disturbance's effect and c that of J b, its leading part in e(t) is the integral
/// of (b + (t - s) c) w(s). That weight mixes b and b + h c, with shares whose integrals are at most h / 2.
void Deviation::add_pushes(const Interval* effect, UpperBound h) {
  const std::size_t size = rest_.size();
  if (std::all_of(effect, effect + size, [](Interval x) { return x == Interval{}; })) return;
  const UpperBound half = product_up(one_half, h);
  pushes_.resize(pushes_.size() + 2 * size);
  double* late = &pushes_[pushes_.size() - 2 * size];
  double* early = late + size;
  // In a large plant a disturbance acts on few of the states.
  onward_.assign(size, {});
  for (std::size_t j = 0; j < size; ++j) {
    if (mid(effect[j]) == 0) continue;
    for (std::size_t i = 0; i < size; ++i)
      onward_[i] = onward_[i] + jacobian[i * size + j] * point(mid(effect[j]));
  }
  for (std::size_t i = 0; i < size; ++i) {
    const Interval onward = onward_[i];
    speed_[i] = sum_up(speed_[i], radius(effect[i]));
    drive_[i] = sum_up(drive_[i], magnitude(onward));
    const Interval direct = point(half) * point(mid(effect[i]));
    const Interval carried = direct + point(half) * point(h) * onward;
    late[i] = mid(direct);
    early[i] = mid(carried);
    rest_[i] = sum_up(rest_[i], sum_up(radius(direct), radius(carried)));
    total_[i] = sum_up(total_[i], sum_up(exact_size(late[i]), exact_size(early[i])));
    // Up to t = s h, the integrals of the two shares are s (2 - s) h / 2 and s^2 h / 2.
    const double excess = std::max(add_up(magnitude(direct), -std::abs(early[i])), 0.0);
    bulge_[i] = sum_up(bulge_[i], UpperBound::proved(excess));
  }
}

/// Let p be the middle of B times the integral of w. Then q = e - p obeys |q|' <= a + t c + |J| |q|, with a
/// the radius of B plus |k|, and c the size of J times the middle of B. So |q| <= a t + b t^2 / 2 for any
/// b >= c + |J| (a + b h / 3). The pushes hold p and the integral of J p; the rest is a t and that of |J|
/// |q|.
bool Deviation::bound(double length, double slack) {
  const std::size_t size = rest_.size();
  const UpperBound h = exact_size(length);
  clear();
  any_ = true;
  speed_ = kinks;
  drive_.assign(size, {});
  growth_.assign(size, {});
  for (std::size_t first = 0; first < effects.size(); first += size) add_pushes(&effects[first], h);
  for (std::size_t i = 0; i < size; ++i) drive_[i] = sum_up(drive_[i], passed_on(i, speed_));
  const UpperBound third = product_up(one_third, h);
  bool holds = false;
  // Along a chain of integrators, each round may reach one more state.
  for (std::size_t round = 0; round < size + 16 && !holds; ++round) {
    holds = true;
    for (std::size_t i = 0; i < size; ++i) {
      const UpperBound needed = sum_up(drive_[i], product_up(third, passed_on(i, growth_)));
      if (needed < growth_[i]) continue;
      holds = false;
      growth_[i] = exact_size(needed * (1 + slack));
    }
  }
  const UpperBound area = product_up(one_half, product_up(h, h));
  for (std::size_t i = 0; i < size; ++i) {
    const UpperBound inherited = sum_up(passed_on(i, speed_), product_up(third, passed_on(i, growth_)));
    rest_[i] = sum_up(rest_[i], sum_up(product_up(speed_[i], h), product_up(area, inherited)));
    total_[i] = sum_up(total_[i], rest_[i]);
  }
  return holds;
}

}  // namespace nncs
