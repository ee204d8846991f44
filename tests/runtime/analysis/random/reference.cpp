#include "tests/runtime/analysis/random/reference.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "tests/runtime/analysis/random/hybrid.h"

namespace nncs::test {
namespace {

using Reals = std::vector<Real>;

constexpr Real same_time = 1e-12L;
constexpr int moments_per_period = 12;
/// Short enough to see each crossing of a surface.
constexpr Real longest_hybrid_stride = 0.004L;
/// An event may turn a trajectory back across the surface that it has just crossed, for a far shorter time.
constexpr Real stride_after_crossing = 1e-6L;

Real real_of(long thousandths) { return static_cast<Real>(thousandths) / 1000; }

Reals draw(const std::vector<Range>& ranges, Dice& dice, bool extreme) {
  Reals values;
  for (const Range& range : ranges) {
    const Real part = extreme || range.is_choice ? static_cast<Real>(dice.between(0, 1)) : dice.fraction();
    values.push_back(real_of(range.lo) + part * real_of(range.hi - range.lo));
  }
  return values;
}

class Reference {
 public:
  Reference(const System& system, const Story& story) : system_(system), story_(story) {
    const auto first_param = story.start.begin() + std::ssize(system.states);
    point_.states.assign(story.start.begin(), first_param);
    point_.params.assign(first_param, story.start.end());
    for (const Range& input : system.inputs) point_.inputs.push_back(real_of(input.lo));
    for (std::size_t i = 0; i < system.states.size(); ++i) {
      if (const std::optional<Term>& start = system.states[i].start) point_.states[i] = start->value(point_);
    }
  }

  Path run() && {
    record(true);
    if (system_.border || !system_.jumps.empty()) sides_.emplace(system_, point_);
    while (point_.step < system_.periods() && period()) {
    }
    if (point_.undefined && !point_.fragile) path_.undefined_at = point_.time;
    return std::move(path_);
  }

 private:
  [[nodiscard]] bool reliable() const {
    return !point_.undefined && !point_.fragile &&
           std::ranges::all_of(point_.states, [](Real x) { return fabsl(x) < 100; });
  }

  bool record(bool at_sample, bool jumped = false) {
    if (reliable()) path_.moments.push_back({point_, at_sample, jumped});
    return reliable();
  }

  void feel(Real time) {
    for (const Story::Switch& change : story_.signal) {
      if (change.time <= time + same_time) point_.disturbances = change.values;
    }
  }

  bool period() {
    point_.disturbances = story_.noise[point_.step];
    for (const Statement& statement : system_.controller) statement.run(point_);
    if (!record(true)) return false;
    if (!settle(false)) return false;
    const long end = std::min((point_.step + 1) * system_.period, system_.horizon);
    if (system_.discrete) {
      feel(point_.time);
      point_.states = slope(point_.time, point_.states);
      if (!reliable()) return false;
      point_.time = real_of(end);
    } else {
      for (Real stop : stops(real_of(end))) {
        feel(point_.time);
        if (sides_) sides_->choose_mode(point_, slopes_by_side());
        if (!flow_to(stop) || (stop < real_of(end) && !record(false))) return false;
      }
    }
    ++point_.step;
    path_.complete = record(true) && end == system_.horizon;
    return reliable();
  }

  [[nodiscard]] Reals stops(Real end) const {
    Reals times = story_.watched;
    for (const Story::Switch& change : story_.signal) times.push_back(change.time);
    for (const Claim& claim : system_.claims)
      times.insert(times.end(), {real_of(claim.from), real_of(claim.to)});
    for (int i = 1; i < moments_per_period; ++i)
      times.push_back(point_.time + (end - point_.time) * i / moments_per_period);
    std::erase_if(times, [&](Real time) { return time < point_.time + same_time || time > end - same_time; });
    times.push_back(end);
    std::ranges::sort(times);
    return times;
  }

  bool settle(bool by_flow) {
    if (sides_) sides_->settle(point_, by_flow, story_.noise[point_.step], [&] { record(!by_flow, true); });
    return reliable();
  }

  Sides::Slope slopes_by_side() {
    return [this](Real side) {
      point_.side = side;
      Reals result(point_.states.size());
      for (std::size_t i = 0; i < result.size(); ++i) result[i] = system_.plant[i].value(point_);
      return result;
    };
  }

  /// Moves on by a step, or to the first change of a side within it.
  void move(Real time, const Reals& states) {
    const Real from = std::exchange(point_.time, time);
    const Reals start = std::exchange(point_.states, states);
    if (!sides_) return;
    if (!sides_->has_changed(point_, slopes_by_side())) return sides_->note_near_misses(point_);
    Real early = 0;
    Real late = time - from;
    const auto go = [&](Real h) {
      point_.time = from + h;
      point_.states = runge_kutta(from + h / 2, runge_kutta(from, start, h / 2), h / 2);
    };
    for (int round = 0; round < 45; ++round) {
      go((early + late) / 2);
      (sides_->has_changed(point_, slopes_by_side()) ? late : early) = (early + late) / 2;
    }
    go(late);
    stride_ = std::min(stride_, stride_after_crossing);
    if (record(false) && settle(true)) sides_->choose_mode(point_, slopes_by_side());
  }

  Reals slope(Real time, Reals states) {
    std::swap(point_.time, time);
    std::swap(point_.states, states);
    const Sides::Slope by_side = slopes_by_side();
    Reals result = by_side(sides_ ? sides_->side(by_side) : 0);
    point_.time = time;
    point_.states = std::move(states);
    return result;
  }

  static Reals moved(Reals x, Real h, const Reals& direction) {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] += h * direction[i];
    return x;
  }

  Reals runge_kutta(Real time, const Reals& x, Real h) {
    const Reals a = slope(time, x);
    const Reals b = slope(time + h / 2, moved(x, h / 2, a));
    const Reals c = slope(time + h / 2, moved(x, h / 2, b));
    const Reals d = slope(time + h, moved(x, h, c));
    return moved(moved(moved(moved(x, h / 6, a), h / 3, b), h / 3, c), h / 6, d);
  }

  /// Each step is checked against two of half its length.
  bool flow_to(Real stop) {
    while (point_.time < stop) {
      if (--steps_left_ < 0 || !reliable()) return false;
      if (sides_) stride_ = std::min(stride_, longest_hybrid_stride);
      const Real h = std::min(stride_, stop - point_.time);
      const Reals whole = runge_kutta(point_.time, point_.states, h);
      const Reals halves =
          runge_kutta(point_.time + h / 2, runge_kutta(point_.time, point_.states, h / 2), h / 2);
      Real error = point_.undefined ? 1 : 0;
      for (std::size_t i = 0; i < whole.size(); ++i) error = std::max(error, fabsl(whole[i] - halves[i]));
      if (error > 1e-11L) {
        stride_ = h / 2;
        if (stride_ < 1e-10L) return false;
        point_.undefined = false;
        continue;
      }
      move(h < stride_ ? stop : std::min(point_.time + h, stop), halves);
      if (error < 3e-13L && h == stride_) stride_ *= 2;
    }
    return true;
  }

  const System& system_;
  const Story& story_;
  Point point_;
  Path path_;
  std::optional<Sides> sides_;
  Real stride_ = 0.01L;
  int steps_left_ = 3000;
};

}  // namespace

bool is_assumed(const System& system, const std::vector<Real>& start) {
  Point point{.states = start};
  return !system.assumption || system.assumption->value(point) >= 0;
}

Story random_story(const System& system, Dice& dice) {
  Story story;
  const bool extreme = !dice.one_in(4);
  story.start = draw(system.states, dice, extreme);
  while (!is_assumed(system, story.start)) {
    for (std::size_t i = 0; i < system.states.size(); ++i)
      story.start[i] = (3 * story.start[i] + real_of(system.states[i].lo + system.states[i].hi) / 2) / 4;
  }
  for (Real value : draw(system.params, dice, extreme)) story.start.push_back(value);
  const auto pace = dice.among<Real>({1000, 1000, 6, 0.7L});
  for (Real time = 0; time < real_of(system.horizon); time += pace * dice.fraction() * real_of(system.period))
    story.signal.push_back({time, draw(system.disturbances, dice, extreme)});
  const bool steady = dice.one_in(2);
  for (int period = 0; period < system.periods(); ++period)
    story.noise.push_back(steady && period > 0 ? story.noise[0] : draw(system.disturbances, dice, extreme));
  return story;
}

Story story_of(const System& system, const Scenario& scenario) {
  Story story{{scenario.start.begin(), scenario.start.end()}};
  const std::size_t count = system.disturbances.size();
  for (int part = 0; part < system.periods() * scenario.segments; ++part) {
    Reals values(count);
    for (std::size_t w = 0; w < count; ++w) values[w] = scenario.disturbances.at(part * count + w);
    story.signal.push_back({real_of(part * system.period) / scenario.segments, values});
    if (part % scenario.segments != 0) continue;
    for (std::size_t w = 0; w < count && !scenario.readings.empty(); ++w)
      values[w] = scenario.readings.at(story.noise.size() * count + w);
    story.noise.push_back(values);
  }
  return story;
}

Path simulate(const System& system, const Story& story) { return Reference(system, story).run(); }

std::optional<Reading> read_claim(const System& system, const Claim& claim, const Path& path,
                                  std::optional<Real> time) {
  if (claim.eventually && !path.complete) return std::nullopt;
  const bool samples_only = claim.samples_only || system.discrete;
  std::optional<Reading> reading;
  Real previous = 0;
  Real waited = -HUGE_VALL;
  Real previous_before = 0;
  for (const Moment& moment : path.moments) {
    Point point = moment.point;
    if (point.time < real_of(claim.from) - same_time || point.time > real_of(claim.to) + same_time) continue;
    if ((samples_only && !moment.at_sample) || (time && fabsl(point.time - *time) > same_time)) continue;
    const Real level = std::max(claim.level.value(point), waited);
    const Real before = claim.before ? claim.before->value(point) : 0;
    if (claim.before) waited = std::max(waited, before);
    if (point.fragile) return std::nullopt;
    if (!reading) {
      reading = {level};
    } else {
      reading->level = claim.eventually ? std::min(reading->level, level) : std::max(reading->level, level);
      if (!samples_only)
        reading->blur =
            std::max({reading->blur, 2 * fabsl(level - previous), 2 * fabsl(before - previous_before)});
    }
    previous = level;
    previous_before = before;
  }
  return reading;
}

}  // namespace nncs::test
