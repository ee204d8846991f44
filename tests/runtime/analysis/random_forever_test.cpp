// Random specs with no horizon against long simulations, from the starts and from inside each invariant.
// NNCS_RANDOM_SPECS and NNCS_RANDOM_SEED make a longer run, with one of these for every ten of the others.

#include <cmath>
#include <cstdlib>
#include <map>

#include "runtime/proof/arithmetic/interval.h"
#include "tests/runtime/analysis/random/endless.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// Well past the clock's last word, and in a quarter of it everything settles.
constexpr int long_run = 200;
/// The simulator's steps are fixed.
constexpr Real endless_slack = 1e-4L;

class EndlessTrial {
 public:
  EndlessTrial(unsigned traits, int states, Dice& dice)
      : dice_(dice), system_(generate_endless(traits, states, dice)) {
    system_.loop.settings = "effort = 0.0005;";
    for (int i = 0; i < 4; ++i) paths_.push_back(follow_for(system_, some_start(), long_run, some_weather()));
    for (EndlessClaim& claim : system_.claims) {
      Real worst = -100;
      for (const LongPath& path : paths_) worst = std::max(worst, level_on(claim, path));
      claim.limit = std::lround(1000 * worst) + dice.among<long>({-300, -30, 30, 300, 300});
    }
  }

  /// Returns the verdicts, in lower case for those that rest on an invariant.
  std::string run() {
    INFO(system_.text());
    const Result result = analyse_text(system_.text());
    std::string verdicts = verdicts_of(result);
    for (std::size_t s = 0; s < result.specs.size(); ++s) {
      INFO("s", s);
      const SpecResult& spec = result.specs[s];
      if (spec.verdict == Verdict::unknown) CHECK(!spec.reason.empty());
      if (spec.counterexample) check_path(s, spec, replay(*spec.counterexample, result.periods));
      if (spec.verdict == Verdict::verified) {
        for (const LongPath& path : paths_) check_path(s, spec, path);
      }
      if (!spec.closure) continue;
      check_invariant(s, spec, *spec.closure);
      verdicts[s] = static_cast<char>(std::tolower(verdicts[s]));
    }
    return verdicts;
  }

 private:
  Real some_value(Real lo, Real hi) {
    return dice_.one_in(2) ? lo + dice_.fraction() * (hi - lo) : dice_.among<Real>({lo, hi});
  }

  std::vector<Real> some_values(const std::vector<Range>& ranges) {
    std::vector<Real> values;
    values.reserve(ranges.size());
    for (const Range& range : ranges) values.push_back(some_value(range.lo, range.hi) / 1000);
    return values;
  }

  Point some_start() {
    const System& loop = system_.loop;
    return {.states = some_values(loop.states),
            .params = some_values(loop.params),
            .inputs = some_values(loop.inputs)};
  }

  Weather some_weather() {
    return [this, pace = dice_.among<long>({2, 50, 500})](Point& point, bool /*for_plant*/) {
      if (point.disturbances.empty() || dice_.one_in(pace))
        point.disturbances = some_values(system_.loop.disturbances);
    };
  }

  /// Of the point's states, params and inputs.
  static Real& row_of(Point& point, std::size_t row) {
    if (row < point.states.size()) return point.states[row];
    row -= point.states.size();
    return row < point.params.size() ? point.params[row] : point.inputs[row - point.params.size()];
  }

  static Real level_on(const EndlessClaim& claim, const LongPath& path) {
    const bool least = claim.form == EndlessClaim::Form::eventually;
    const std::size_t first =
        claim.form == EndlessClaim::Form::eventually_always ? 3 * path.moments.size() / 4 : 0;
    Real level = least ? 100 : -100;
    for (Point point : std::span(path.moments).subspan(first))
      level = least ? std::min(level, claim.level.value(point)) : std::max(level, claim.level.value(point));
    return level;
  }

  /// An extreme between two moments may be missed by the most that the level moves from one to the next.
  [[nodiscard]] Real blur_on(const EndlessClaim& claim, const LongPath& path) const {
    Real blur = 0;
    for (std::size_t i = 1; i < path.moments.size() && !system_.loop.discrete; ++i) {
      Point before = path.moments[i - 1];
      Point after = path.moments[i];
      if (after.time > before.time + 1e-9L)
        blur = std::max(blur, fabsl(claim.level.value(after) - claim.level.value(before)));
    }
    return blur;
  }

  void check_path(std::size_t s, const SpecResult& spec, const LongPath& path) const {
    const EndlessClaim& claim = system_.claims[s];
    const bool verified = spec.verdict == Verdict::verified;
    const bool needs_one_instant = verified == (claim.form == EndlessClaim::Form::eventually);
    const Real room = (verified ? 1 : -1) * (claim.limit / 1000.0L - level_on(claim, path));
    CHECK(room + (needs_one_instant ? blur_on(claim, path) : 0) + endless_slack >= spec.margin.value_or(0));
  }

  /// Past the first stretch the signals are free.
  LongPath replay(const Counterexample& example, std::int64_t periods) {
    const Scenario& scenario = example.scenario;
    Point start = some_start();
    for (std::size_t row = 0; row < scenario.start.size(); ++row) row_of(start, row) = scenario.start[row];
    const Weather later = some_weather();
    return follow_for(
        system_, start, static_cast<int>(periods) + long_run, [&](Point& point, bool for_plant) {
          if (scenario.disturbances.empty() || point.step >= periods) return later(point, for_plant);
          const auto segment =
              static_cast<std::size_t>((point.time * 1000 / system_.loop.period + 1e-6L) * scenario.segments);
          point.disturbances = {for_plant ? scenario.disturbances.at(segment)
                                          : scenario.reading(point.step, 0, 1)};
        });
  }

  void check_invariant(std::size_t s, const SpecResult& spec, const Closure& closure) {
    const auto is_inside = [&](Point point) {
      return std::ranges::any_of(closure.sets, [&](const Box& set) {
        for (std::size_t row = 0; row < set.size(); ++row) {
          if (row_of(point, row) < set[row].lo - endless_slack ||
              row_of(point, row) > set[row].hi + endless_slack)
            return false;
        }
        return true;
      });
    };
    const auto arrival =
        static_cast<int>(std::lround(closure.time * 1000 / static_cast<double>(system_.loop.period)));
    for (const LongPath& path : paths_) {
      if (spec.verdict == Verdict::verified && arrival < long_run)
        CHECK(std::ranges::any_of(std::span(path.samples).first(arrival + 1), is_inside));
      if (spec.verdict == Verdict::verified && arrival < long_run && closure.at_rest)
        CHECK(std::ranges::any_of(std::span(path.samples).last(long_run / 4), is_inside));
    }
    for (int i = 0; i < 6 && !closure.at_rest; ++i) {
      const Box set = dice_.among(closure.sets);
      Point point = some_start();
      point.step = arrival;
      for (std::size_t row = 0; row < set.size(); ++row) {
        // Just inside, as a point on a relay's threshold does not show whether that has switched.
        if (is_finite(set[row]))
          row_of(point, row) = mid(set[row]) + some_value(-0.499999, 0.499999) * width(set[row]);
      }
      for (std::size_t p = 0; p < point.params.size(); ++p)
        point.params[p] = std::clamp(point.params[p], system_.loop.params[p].lo / 1000.0L,
                                     system_.loop.params[p].hi / 1000.0L);
      LongPath path = follow_for(system_, point, long_run, some_weather());
      CHECK(std::ranges::any_of(std::span(path.samples).last(long_run - 1), is_inside));
      // The instant of arrival is the business of whoever arrives.
      path.moments.erase(path.moments.begin(), path.moments.begin() + (system_.loop.discrete ? 2 : 1));
      check_path(s, spec, path);
    }
  }

  Dice& dice_;
  EndlessSystem system_;
  std::vector<LongPath> paths_;
};

}  // namespace

TEST_CASE("random specs with no horizon agree with long simulations") {
  // Those of one shape share their kernels.
  constexpr int specs_per_shape = 3;
  const int specs = std::max(number_from_environment("NNCS_RANDOM_SPECS", 240) / 8, 3 * specs_per_shape);
  Dice dice(number_from_environment("NNCS_RANDOM_SEED", 1));
  std::map<char, int> verdicts;
  for (int shape = 0; shape < specs / specs_per_shape; ++shape) {
    const auto traits = static_cast<unsigned>(1L << shape % trait_count | 1L << dice.between(0, trait_count) |
                                              1L << dice.between(0, trait_count));
    const bool coasts = shape % trait_count == static_cast<int>(Trait::coasting);
    const auto states = static_cast<int>(dice.between(coasts ? 2 : 1, 2));
    for (int i = 0; i < specs_per_shape; ++i) {
      for (const char verdict : EndlessTrial(traits, states, dice).run()) ++verdicts[verdict];
    }
  }
  MESSAGE(specs, " specs; claims: ", verdicts['v'], " verified and ", verdicts['x'],
          " violated by an invariant, ", verdicts['V'] + verdicts['X'], " decided in finite time, ",
          verdicts['?'], " unknown");
  CHECK(verdicts['v'] > specs / 3);
  CHECK(verdicts['x'] > 0);
}

}  // namespace nncs::test
