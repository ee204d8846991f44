#include "runtime/search/leap_control.h"

namespace nncs {
namespace {

/// Fewer steps than this, to the horizon, take no time worth saving.
constexpr double many_steps = 2000;
/// A leap costs as much as this many steps, and more by the square of the states.
constexpr double steps_per_leap = 4;
constexpr double steps_per_entry = 0.25;
/// Steps between tries at a leap. Each failure doubles them.
constexpr int first_pause = 16;
constexpr int longest_pause = 1024;

/// A leap is of second order only, so a thin state counts as this share of its value: for the errors that add
/// up, and for those that do not.
constexpr double slipping_share = 1e-3;
constexpr double bowing_share = 1e-2;
/// As much of the tolerance again is spread evenly over the logarithm of the time.
constexpr double time_scales = 10;
/// In a leap of any length, a fast state's bow is this many times its speed over its rate of decay.
constexpr double unavoidable_lags = 8;
constexpr double share_of_noise = 0.05;

/// All of a leap's noise counts from its start on, and is boxed.
constexpr double noise_weight = 3;

constexpr double leap_safety = 0.9;
constexpr double fastest_change = 4;

/// The largest ratio of an error to its tolerance. It grows with the square of the length.
double leap_excess(const StepProver& prover, double span, const StepPolicy& policy) {
  const StepPlan& plan = prover.plan();
  double excess = 0;
  for (std::size_t i = 0; i < plan.leap.size(); ++i) {
    const auto& [slip, noise, bow, slope, fence, decay] = plan.leap[i];
    const Interval start = prover.start().states[i];
    const double size = magnitude(fence) + 1e-30;
    // What decays forgets its errors.
    const double share = span + span / (plan.to * time_scales) + std::clamp(decay * plan.length.hi, 0.0, 1.0);
    excess = std::max(excess, slip / (share * policy.tolerance * (radius(start) + slipping_share * size) +
                                      share_of_noise * noise));
    const double lag = decay * plan.length.hi > 1 ? unavoidable_lags * std::abs(mid(slope)) / decay : 0;
    // A state that is fenced in may bow as it likes.
    const double spill = std::max(fence.hi - start.hi, start.lo - fence.lo);
    excess = std::max(excess, std::min<double>(bow + noise_weight * noise, spill) /
                                  (policy.bow * (radius(start) + bowing_share * size) + lag));
  }
  return excess;
}

}  // namespace

bool choose_leap(StepProver& prover, const StepPolicy& policy, StepMemory& memory,
                 const std::function<bool()>& stop) {
  const auto states = static_cast<double>(prover.start().states.size());
  const double shortest = memory.span * (steps_per_leap + steps_per_entry * states * states);
  const double from = prover.start().from;
  const double limit = prover.start().limit;
  if (memory.leap_span == 0) {
    if (memory.span * many_steps > policy.periods || ++memory.waited < std::max(memory.pause, first_pause) ||
        limit - from < shortest)
      return false;
    memory.waited = 0;
    memory.pause = std::min(2 * std::max(memory.pause, first_pause), longest_pause);
    memory.leap_span = fastest_change * shortest;
  }
  bool may_grow = true;
  while (memory.leap_span >= shortest && !(stop && stop())) {
    const double leaps = std::max(std::ceil((limit - from) / memory.leap_span - 1e-6), 1.0);
    const double span = (limit - from) / leaps;
    const bool valid = prover.leap(leaps == 1 ? limit : from + span, memory.chord, stop);
    const double excess = valid ? leap_excess(prover, span, policy) : infinity;
    const double next =
        span * std::clamp(leap_safety / std::sqrt(excess + tiny), 1 / fastest_change, fastest_change);
    // A leap that is shorter than every time constant is no better than a step.
    const auto outlasts = [&](const Leap& leap) { return leap.decay * prover.plan().length.hi > 1; };
    if (valid && std::ranges::none_of(prover.plan().leap, outlasts)) {
      if (!may_grow || leaps == 1) break;
      memory.leap_span *= fastest_change;
      continue;
    }
    may_grow = false;
    if (excess <= 1) {
      memory.chord.clear();
      for (const Leap& leap : prover.plan().leap) memory.chord.push_back(point(mid(leap.slope)));
      memory.leap_span = std::min(1.0, leaps == 1 ? std::max(memory.leap_span, next) : next);
      if (memory.leap_span > fastest_change * shortest) memory.pause = 0;
      return true;
    }
    memory.leap_span = excess < infinity ? next : span / fastest_change;
  }
  memory.leap_span = 0;
  memory.chord.clear();
  return false;
}

}  // namespace nncs
