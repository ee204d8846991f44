#include "runtime/search/falsifier/descent.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "runtime/search/falsifier/newton.h"

namespace nncs {
namespace {

/// Signals get no more segments than it takes to gain this many times the score.
constexpr double ample_gain = 2;

// The lanes of a line search. The first go to the end of the path, where the worst signals mostly lie: with
// everything, without the start, and with one channel, since two factors that both change sign gain nothing.
constexpr std::size_t lanes_to_the_end = 3;
/// Multiples of Newton's step: to the vertex of a parabola, and well past the zero of a line.
constexpr double newton_to_vertex = 2;
constexpr double newton_past_zero = 1.2;
/// The rest are multiples of the stride, the share of the path's gain that did best in the last step.
constexpr std::array stride_steps{3.0, 1.0, 0.3, 0.06};
static_assert(lanes_to_the_end + 1 + stride_steps.size() == lanes);
constexpr double first_stride = 0.5;
/// After a failure, the longest step is a third of the shortest before.
constexpr double stride_after_failure = stride_steps.back() / stride_steps.front() / 3;

/// A step that gains what was promised to within this share shows a nearly linear score, now at its least.
/// What bends it cannot then be worth the second share of that gain.
constexpr double linear_tolerance = 0.1;
constexpr double most_left_by_bends = 0.3;

/// An aim's score over the free values of scenarios that have the same segments.
class ScenarioLandscape final : public Landscape {
 public:
  ScenarioLandscape(const ScenarioSpace& space, Trials& trials, Surveyor& surveyor, Gauge& gauge,
                    std::size_t aim, const Scenario& shape)
      : space_(space), trials_(trials), surveyor_(surveyor), gauge_(gauge), aim_(aim), shape_(shape) {}

  [[nodiscard]] std::vector<double> point_of(const Scenario& scenario) const {
    std::vector<double> point;
    space_.for_each_value([&](Interval /*range*/, double value) { point.push_back(value); }, scenario);
    return point;
  }
  [[nodiscard]] Scenario scenario_at(std::span<const double> point) const {
    Scenario scenario = shape_;
    std::size_t next = 0;
    space_.for_each_value([&](Interval /*range*/, double& value) { value = point[next++]; }, scenario);
    return scenario;
  }

  std::optional<Tangent> tangent(std::span<const double> point) override {
    const Scenario scenario = scenario_at(point);
    const std::optional<Prospect> prospect = surveyor_.survey(gauge_, scenario, aim_);
    if (!prospect) return std::nullopt;
    return Tangent{prospect->score,
                   point_of(Slope(space_, surveyor_, prospect->place, scenario, 0).gradient())};
  }

  std::optional<LaneValues> scores(std::span<const std::vector<double>> points) override {
    std::vector<Scenario> batch;
    for (const std::vector<double>& point : points) batch.push_back(scenario_at(point));
    gauge_.reset();
    if (!trials_.run(batch, {&gauge_})) return std::nullopt;
    LaneValues all;
    for (std::size_t lane = 0; lane < lanes; ++lane) all[lane] = gauge_.score(aim_, lane);
    return all;
  }

 private:
  const ScenarioSpace& space_;
  Trials& trials_;
  Surveyor& surveyor_;
  Gauge& gauge_;
  std::size_t aim_;
  const Scenario& shape_;
};

}  // namespace

Descent::Descent(const ScenarioSpace& space, Trials& trials, Surveyor& surveyor)
    : space_(space), trials_(trials), surveyor_(surveyor), batch_(lanes) {}

void Descent::propose(const Slope& slope, double score, double stride) {
  slope.step(batch_[0], HUGE_VAL);
  if (space_.channels().empty() || space_.free_starts().empty()) {
    slope.step(batch_[1], stride_steps.front() * stride_steps.front() * stride * slope.gain());
  } else {
    batch_[1] = batch_[0];
    batch_[1].start = slope.from().start;
  }
  if (space_.channels().size() > 1) {
    slope.step_one_channel(batch_[2]);
  } else {
    slope.step(batch_[2], newton_past_zero * std::abs(score));
  }
  std::size_t lane = lanes_to_the_end;
  slope.step(batch_[lane++], newton_to_vertex * std::abs(score));
  for (const double step : stride_steps) slope.step(batch_[lane++], step * stride * slope.gain());
}

void Descent::descend(Gauge& gauge, Prospect prospect, Scenario scenario) {
  const std::size_t aim = prospect.aim;
  double stride = first_stride;
  // Gains that grow are those of an instability, and worth following however small they are yet.
  double last_gain = 0;
  const auto pays = [&](double gain, double score) {
    return gain > last_gain || trials_.is_progress(gain, score);
  };
  for (;; prospect.sweep = 0) {
    if (!surveyor_.holds(prospect)) prospect = surveyor_.survey(gauge, scenario, aim).value_or(Prospect{});
    const double score = prospect.score;
    if (!pays(prospect.gain, score)) return;
    const Slope slope(space_, surveyor_, prospect.place, scenario, ample_gain * std::abs(score));
    if (slope.gain() == 0) return;

    std::size_t winner = 0;
    for (int attempt = 0; attempt < 2; ++attempt) {
      propose(slope, score, stride);
      gauge.reset();
      if (!trials_.run(batch_, {&gauge})) return;
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        if (gauge.score(aim, lane) < gauge.score(aim, winner)) winner = lane;
      }
      if (gauge.score(aim, winner) < score) break;
      stride *= stride_after_failure;
      if (!trials_.is_progress(stride_steps.front() * stride * slope.gain(), score)) break;
    }
    const double gain = score - gauge.score(aim, winner);
    if (gain > 0) scenario = batch_[winner];
    if (!pays(gain, score - gain)) {
      // A slope that promises a violation and gives nothing is one side of a valley.
      if (score > 0 && slope.gain() > score) solve(gauge, aim, scenario);
      return;
    }
    if (!trials_.within_budget() && std::abs(gain - prospect.gain) < linear_tolerance * gain &&
        score - gain > most_left_by_bends * gain) {
      return;
    }
    const std::size_t first_by_stride = lanes - stride_steps.size();
    stride = std::min(1.0, winner >= first_by_stride ? stride * stride_steps.at(winner - first_by_stride)
                                                     : std::max(stride, gain / slope.gain()));
    last_gain = gain;
  }
}

bool Descent::solve(Gauge& gauge, std::size_t aim, Scenario& scenario) {
  ScenarioLandscape landscape(space_, trials_, surveyor_, gauge, aim, scenario);
  std::vector<Interval> ranges;
  space_.for_each_value([&](Interval range, double /*value*/) { ranges.push_back(range); }, scenario);
  std::vector<double> point = landscape.point_of(scenario);
  const bool found = find_negative(landscape, ranges, point);
  scenario = landscape.scenario_at(point);
  return found;
}

}  // namespace nncs
