#include "runtime/search/falsifier/slope.h"

#include <algorithm>
#include <cmath>

namespace nncs {
namespace {

/// Of what ever finer segments would gain.
constexpr double share_of_finest = 0.8;

}  // namespace

Slope::Slope(const ScenarioSpace& space, const Surveyor& surveyor, std::size_t place, const Scenario& from,
             double enough)
    : space_(space), from_(from) {
  const double wanted =
      std::min(enough, share_of_finest * gather(surveyor.tape(), surveyor.adjoint(), place));
  while (gain_ < wanted && from_.segments < space.most_segments()) {
    from_ = space.refined(from_, 2 * from_.segments);
    gather(surveyor.tape(), surveyor.adjoint(), place);
  }
  const auto square = [](double x) { return x * x; };
  const auto pull = [](Interval range, double value, double derivative) {
    return gain_at_better_bound(derivative, value, range) > 0 ? std::abs(derivative) * half_width(range) : 0;
  };
  space.for_each_value([&](auto... entry) { steepest_ = std::max(steepest_, pull(entry...)); }, from_,
                       gradient_);
  space.for_each_value([&](auto... entry) { squares_ += square(pull(entry...) / steepest_); }, from_,
                       gradient_);
  if (!std::isfinite(gain_) || !std::isfinite(squares_)) gain_ = 0;
}

/// A moment's derivative is shared among the segments that it covers. Returns the gain if no two moments
/// shared a segment.
double Slope::gather(const Tape& tape, const Adjoint& adjoint, std::size_t place) {
  gradient_ = from_;
  std::ranges::fill(gradient_.disturbances, 0);
  std::ranges::fill(gradient_.readings, 0);
  double finest = 0;
  for (std::size_t i : space_.free_starts()) {
    gradient_.start[i] = adjoint.by_start(place, i);
    finest += gain_at_better_bound(gradient_.start[i], from_.start[i], space_.starts()[i]);
  }
  const std::size_t count = space_.disturbances().size();
  const int segments = from_.segments;
  for (const ScenarioSpace::Channel& channel : space_.channels()) {
    std::vector<double>& sums = gradient_.*channel.values;
    for (std::size_t m = 0; m < tape.moments().size(); ++m) {
      const Tape::Moment& moment = tape.moments()[m];
      const double derivative = adjoint.by_disturbance(place, m, channel.disturbance);
      if (derivative == 0 || (moment.kind == Tape::Moment::Kind::control) != channel.is_reading()) continue;
      const int cells = channel.is_reading() ? 1 : segments;
      const double from = moment.from * cells;
      const double to = moment.to * cells;
      for (auto cell = static_cast<int>(from); cell < to; ++cell) {
        const double share = (std::min(to, cell + 1.0) - std::max<double>(from, cell)) / (to - from);
        const std::size_t i = (moment.step * cells + cell) * count + channel.disturbance;
        sums[i] += share * derivative;
        finest += gain_at_better_bound(share * derivative, (from_.*channel.values)[i], channel.range);
      }
    }
  }
  gain_ = 0;
  const auto add = [this](Interval range, double value, double derivative) {
    gain_ += gain_at_better_bound(derivative, value, range);
  };
  space_.for_each_value(add, from_, gradient_);
  return finest;
}

void Slope::step_one_channel(Scenario& to) const {
  const std::size_t count = space_.disturbances().size();
  const auto gain_of = [&](const ScenarioSpace::Channel& channel) {
    const std::vector<double>& values = from_.*channel.values;
    double gain = 0;
    for (std::size_t i = channel.disturbance; i < values.size(); i += count)
      gain += gain_at_better_bound((gradient_.*channel.values)[i], values[i], channel.range);
    return gain;
  };
  const ScenarioSpace::Channel& channel = *std::ranges::max_element(space_.channels(), {}, gain_of);
  to = from_;
  for (std::size_t i = channel.disturbance; i < (to.*channel.values).size(); i += count) {
    const double derivative = (gradient_.*channel.values)[i];
    if (derivative != 0) (to.*channel.values)[i] = derivative > 0 ? channel.range.lo : channel.range.hi;
  }
}

void Slope::step(Scenario& to, double gain) const {
  to = from_;
  const double length = gain / steepest_ / squares_;
  const auto move = [&](Interval range, double& value, double derivative) {
    const double pull = derivative * half_width(range) / steepest_;
    const double moved = value - length * pull * half_width(range);
    if (!std::isnan(moved)) value = std::clamp(moved, range.lo, range.hi);
  };
  space_.for_each_value(move, to, gradient_);
}

}  // namespace nncs
