#include "tests/runtime/analysis/random/trial.h"

#include <algorithm>
#include <cmath>
#include <ctime>
#include <sstream>

#include "tests/runtime/analysis/random/reference.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// Covers the reference's own error, grown over the horizon.
constexpr Real slack = 2e-8L;
constexpr int paths_per_trial = 8;
/// Of the range that the paths give a claim's level.
constexpr Real room_to_spare = 0.2L;

#ifdef __x86_64__
constexpr const char* baseline_cpu = "x86-64";
#else
constexpr const char* baseline_cpu = "generic";
#endif

class Referee {
 public:
  Referee(const Recipe& recipe, std::uint64_t numbers)
      : system_(generate(recipe, numbers)), dice_(recipe.seed + numbers), numbers_(numbers) {
    system_.settings += " effort = 0.0002;";
    for (int i = 0; i < paths_per_trial; ++i) {
      paths_.push_back(simulate(system_, random_story(system_, dice_)));
      trial_.paths += paths_.back().complete ? 1 : 0;
    }
    for (Claim& claim : system_.claims) set_limit(claim);
    trial_.text = system_.text();
  }

  Trial run() && {
    try {
      const Setup setup{{.full = !dice_.one_in(4)}};
      const Result result = analyse_text(trial_.text, setup);
      trial_.roomy.assign(roomy_.size(), '-');
      trial_.verdicts = verdicts_of(result);
      judge(result);
      for (std::size_t s = 0; s < roomy_.size(); ++s) {
        if (!roomy_[s] || trial_.paths < paths_per_trial || result.specs[s].verdict == Verdict::violated ||
            result.specs[s].simulated_margin.value_or(HUGE_VAL) < spare_[s])
          continue;
        trial_.roomy[s] = trial_.verdicts[s];
        if (result.specs[s].verdict == Verdict::unknown)
          trial_.weaknesses.push_back("s" + std::to_string(s) + ": " + result.specs[s].reason);
      }
      if (numbers_ < 8) compare_with_another(setup);
      if (numbers_ == 8 || trial_.verdicts.find('?') != std::string::npos) check_stop(setup);
    } catch (const std::exception& error) {
      fault(error.what());
    }
    return std::move(trial_);
  }

  Trial judged(const std::function<Result(const std::string&)>& analyse) && {
    const Result result = analyse(trial_.text);
    trial_.verdicts = verdicts_of(result);
    judge(result);
    return std::move(trial_);
  }

 private:
  template <class... Parts>
  void fault(const Parts&... parts) {
    std::ostringstream text;
    text.precision(17);
    text << context_;
    (text << ... << parts);
    if (trial_.faults.size() < 4) trial_.faults.push_back(text.str());
  }

  /// A limit just short of the worst path tempts a wrong `verified`, and one just past it a wrong `violated`.
  void set_limit(Claim& claim) {
    Real worst = -100;
    Real best = 100;
    for (const Path& path : paths_) {
      if (const auto reading = read_claim(system_, claim, path)) {
        worst = std::max(worst, reading->level);
        best = std::min(best, reading->level);
      }
    }
    const auto room = dice_.among<Real>({-0.2L, -0.01L, -1e-4L, 1e-3L, 0.03L, 0.3L, 1, 1});
    spare_.push_back(worst >= best ? room_to_spare * (worst - best + 0.05L) : HUGE_VALL);
    roomy_.push_back(room >= room_to_spare && worst >= best);
    const Real limit = worst < best ? 0 : worst + room * (worst - best + 0.05L);
    claim.limit = std::lround((claim.is_interval ? fmaxl(limit, 0) : limit) * 1e6L);
  }

  void check_box(const char* list, const TimedBox& box, const Point& point) {
    for (std::size_t i = 0; i < point.states.size(); ++i) {
      const Real x = point.states[i];
      const Real room = slack * (1 + fabsl(x));
      if (!(box.states[i].lo - room <= x && x <= box.states[i].hi + room)) {
        fault(list, " has x", i, " in [", box.states[i].lo, ", ", box.states[i].hi, "] at t = ", point.time,
              ", where it can be ", x);
      }
    }
  }

  void check_boxes(const Result& result, const Path& path) {
    for (const Moment& moment : path.moments) {
      const auto step = static_cast<std::size_t>(moment.point.step);
      if (moment.at_sample && !moment.jumped && step < result.samples.size()) {
        if (fabsl(result.samples[step].from - moment.point.time) > 1e-12L)
          fault("a sample has the wrong time");
        check_box("samples", result.samples[step], moment.point);
      }
      for (const TimedBox& box : result.flowpipe) {
        // What the controller sets off belongs to the box that follows.
        if (box.from - 1e-14L <= moment.point.time &&
            moment.point.time <= box.to + (moment.jumped ? -1e-14L : 1e-14L))
          check_box("flowpipe", box, moment.point);
      }
    }
    if (!path.undefined_at) return;
    for (const auto* boxes : {&result.samples, &result.flowpipe}) {
      if (!boxes->empty() && boxes->back().to > *path.undefined_at + 1e-6L)
        fault("a box lies past t = ", *path.undefined_at, ", where a trajectory leaves a domain");
    }
  }

  void check_verified(std::size_t s, const SpecResult& spec, const Path& path) {
    const Claim& claim = system_.claims[s];
    const bool ends_early = (claim.samples_only || system_.discrete) && claim.to < system_.horizon;
    const long last = claim.to - (ends_early ? claim.to % system_.period : 0);
    if (!claim.eventually && path.undefined_at && *path.undefined_at + 1e-6L < last / 1000.0L)
      fault("s", s, " is verified past t = ", *path.undefined_at, ", where a trajectory leaves a domain");
    const auto reading = read_claim(system_, claim, path);
    if (!reading) return;
    const Real margin = claim.limit / 1e6L - reading->level + (claim.eventually ? reading->blur : 0);
    if (margin < spec.margin.value_or(0) - 10 * slack)
      fault("s", s, " is verified with margin ", spec.margin.value_or(0), ", but a trajectory has ", margin);
  }

  void check_inside(const Range& range, double value) {
    if (range.start) return;
    if (range.is_choice && fabsl(value * 1000.0L - range.lo) > 1e-9L &&
        fabsl(value * 1000.0L - range.hi) > 1e-9L)
      fault("a counterexample chooses ", range.name, " = ", value);
    // The doubles next to a decimal end stand for that end.
    if (!(value * 1000.0L >= range.lo - 1e-12L && value * 1000.0L <= range.hi + 1e-12L))
      fault("a counterexample has ", range.name, " = ", value);
  }

  void check_violated(std::size_t s, const SpecResult& spec, const Result& result) {
    if (!spec.counterexample) {
      fault("s", s, " is violated without a counterexample");
      return;
    }
    const auto& [scenario, time] = *spec.counterexample;
    const std::size_t states = system_.states.size();
    for (std::size_t i = 0; i < states + system_.params.size(); ++i)
      check_inside(i < states ? system_.states[i] : system_.params[i - states], scenario.start.at(i));
    for (std::size_t i = 0; i < scenario.disturbances.size(); ++i)
      check_inside(system_.disturbances.at(i % system_.disturbances.size()), scenario.disturbances[i]);
    for (std::size_t i = 0; i < scenario.readings.size(); ++i)
      check_inside(system_.disturbances.at(i % system_.disturbances.size()), scenario.readings[i]);
    Story story = story_of(system_, scenario);
    if (!is_assumed(system_, story.start)) fault("a counterexample contradicts the assumption");
    story.watched = {time};
    const Path path = simulate(system_, story);
    check_boxes(result, path);
    const Claim& claim = system_.claims[s];
    // The time of an event is known only to within a step.
    const bool anywhere = claim.eventually || !system_.jumps.empty();
    const auto reading =
        read_claim(system_, claim, path, anywhere ? std::nullopt : std::optional<Real>(time));
    if (time < claim.from / 1000.0L - 1e-12L || time > claim.to / 1000.0L + 1e-12L)
      fault("s", s, " is violated at t = ", time, ", outside its window");
    // A path that ends at this time may lack the inputs' new values.
    const bool whole = path.complete || path.moments.back().point.time > time + 1e-9L;
    if (whole && reading &&
        reading->level + (claim.before ? reading->blur : 0) - claim.limit / 1e6L <
            spec.margin.value_or(0) - 10 * slack) {
      fault("s", s, " is violated by ", spec.margin.value_or(0), " at t = ", time, ", but the replay gives ",
            reading->level - claim.limit / 1e6L);
    }
  }

  void judge(const Result& result) {
    for (const Path& path : paths_) check_boxes(result, path);
    for (std::size_t s = 0; s < result.specs.size(); ++s) {
      const SpecResult& spec = result.specs[s];
      if (spec.verdict == Verdict::violated) check_violated(s, spec, result);
      if (spec.verdict == Verdict::unknown && (spec.reason.empty() || spec.advice.empty()))
        fault("s", s, " is unknown without a reason or advice");
      if (spec.verdict != Verdict::verified) continue;
      for (const Path& path : paths_) check_verified(s, spec, path);
    }
  }

  /// With the full effort, only the timeout can end a hard analysis. Other programs add nothing to processor
  /// time.
  void check_stop(Setup setup) {
    System eager = system_;
    eager.settings = "";
    setup.options.timeout = 0.02;
    context_ = "with a timeout, ";
    // The kernels have been compiled by now, but for another order at most.
    const std::clock_t start = std::clock();
    const Result result = analyse_text(eager.text(), setup);
    if (std::clock() - start > CLOCKS_PER_SEC) fault("the analysis went on for more than a second");
    judge(result);
  }

  void shrink_sets() {
    for (auto* ranges : {&system_.states, &system_.params, &system_.disturbances}) {
      for (Range& range : *ranges) {
        if (range.lo == range.hi || range.is_choice || (system_.assumption && ranges == &system_.states))
          continue;
        range.lo = dice_.between(range.lo, range.hi - 1);
        range.hi = dice_.between(range.lo + 1, range.hi);
      }
    }
    paths_.resize(4);
    for (Path& path : paths_) path = simulate(system_, random_story(system_, dice_));
  }

  void compare_with_another(Setup setup) {
    const bool subset = numbers_ >= 4;
    if (subset) {
      shrink_sets();
      context_ = "on the subset\n" + system_.text();
    } else if (numbers_ == 0) {
      setup.threads = 2;
      context_ = "with two threads, ";
    } else if (numbers_ == 1) {
      setup.cpu = baseline_cpu;
      context_ = "on the baseline processor, ";
    } else if (numbers_ == 2) {
      setup.options.order = static_cast<int>(dice_.between(1, 5));
      context_ = "at order " + std::to_string(*setup.options.order) + ", ";
    } else {
      setup.options.split = false;
      context_ = "in one piece, ";
    }
    const Result result = analyse_text(system_.text(), setup);
    judge(result);
    const std::string verdicts = verdicts_of(result);
    for (std::size_t s = 0; s < verdicts.size(); ++s) {
      const std::string pair{trial_.verdicts[s], verdicts[s]};
      if (pair == "VX" || (pair == "XV" && !subset) || (setup.threads > 1 && pair[0] != pair[1]))
        fault("the verdicts are ", verdicts, " instead of ", trial_.verdicts);
    }
  }

  System system_;
  Dice dice_;
  std::uint64_t numbers_;
  std::vector<Path> paths_;
  std::vector<bool> roomy_;  ///< Per claim.
  std::vector<Real> spare_;  ///< The margin that is left of that, if a search finds worse paths.
  std::string context_;
  Trial trial_;
};

}  // namespace

Trial run_trial(const Recipe& recipe, std::uint64_t numbers) { return Referee(recipe, numbers).run(); }

Trial run_trial(const Recipe& recipe, std::uint64_t numbers,
                const std::function<Result(const std::string&)>& analyse) {
  return Referee(recipe, numbers).judged(analyse);
}

}  // namespace nncs::test
