#include "runtime/search/step_control.h"

#include "runtime/search/rough.h"

namespace nncs {
namespace {

/// Truncation may add this share to a set's radius over the horizon. The share is spread over a bounded
/// number of periods, since a stable loop forgets old errors.
constexpr double truncation_share = 0.004;
constexpr double fewest_periods = 4;
constexpr double most_periods = 200;
/// Above this a longer step costs more in Taylor-model products than it saves. A single start has none.
constexpr int usual_time_order = 7;
/// A deviation's bound exceeds the truth by about half the square of the step times the plant's fastest rate.
/// Where nothing turns or decays, the horizon takes the place of that rate.
constexpr double rough_steps = 48;
constexpr double rough_radians = 0.2;
constexpr double finest_angle = 4;  ///< The excess is then about 0.1 %.
/// Past this level, or the next where there is no network, steps are as accurate as is of use.
constexpr int finest_step_level = 2;
/// In periods. A plant that needs shorter steps is escaping or leaving a domain.
constexpr double shortest_span = 0x1p-48;

/// A state that is certain so far is held to this share of the least certain state's accuracy,
constexpr double borrowed_accuracy = 0.01;
/// and a single start to that of a set of this relative width.
constexpr double least_uncertainty = 1e-6;
/// Truncation is not worth reducing below these shares of a step's other errors, and of its deviation.
constexpr double share_of_errors = 0.05;
constexpr double share_of_deviation = 0.01;

/// The products of a wide set's symbols add up over the terms of the series, where in truth they cancel.
/// Those errors grow with the step. They may be this share of the others, or this of the set over the
/// horizon. Each level takes a third.
constexpr double first_avoidable_share = 1.5;
constexpr double first_harmless_error = 1;

/// This error is gone at the end of each leap.
constexpr double leap_bow = 0.05;

/// A kink whose operand widens by more than this in a step would gain from a shorter one,
constexpr double hasty_travel = 1.5;
/// down to this share of the rough span.
constexpr double finest_for_kinks = 1.0 / 64;
/// Along a switching surface the error is in proportion to the step.
constexpr double coarsest_for_jumps = 1.0 / 8;
/// A set that is at one for longer slides, and shorter steps than that would be many.
constexpr int steps_to_cross = 32;

/// A stand-in's error grows by about this share of what it would be over a set that stood still.
constexpr double opaque_travel = 0.15;
/// A step grows if it left this much of its tolerance unused, or an order; and not soon after a failure,
/// which costs as much as a step.
constexpr double roomy_excess = 0.2;
constexpr int steps_after_failure = 6;
/// Just enough for three steps to do the work of four; two become one.
constexpr double slow_growth = 1.34;
/// The estimate of the step that would have passed is rough, so it is shortened and kept within limits.
constexpr double safety = 0.9;
constexpr double sharpest_shrink = 0.25;

enum class Attempt : std::uint8_t { accepted, invalid, inaccurate, coarse };

/// A coefficient and the power of the step that it is multiplied by each carry an allowance for underflow. In
/// a very long or very short step the other factor would magnify that, so the order stays lower.
int affordable_order(double h, int highest) {
  const double bits = rough_log2(h);
  const double order = (bits > 0 ? 154 : 170) / std::max(std::abs(bits), 1.0);
  return std::clamp(static_cast<int>(order), 1, highest);
}

void set_tolerances(const StepProver& prover, double span, const StepPolicy& policy, StepMemory& memory) {
  const std::vector<Interval>& start = prover.start().states;
  const std::vector<Interval>& image = prover.image();
  double uncertainty = least_uncertainty;
  for (std::size_t i = 0; i < start.size(); ++i)
    uncertainty = std::max(uncertainty, width(start[i]) / (magnitude(image[i]) + 1e-30));
  memory.tolerances.resize(start.size());
  for (std::size_t i = 0; i < start.size(); ++i) {
    const double size = 0.5 * (width(start[i]) + prover.plan().length.hi * width(prover.first_slopes()[i])) +
                        borrowed_accuracy * uncertainty * magnitude(image[i]);
    const double unavoidable = memory.errors.empty() ? 0 : share_of_errors * memory.errors[i];
    memory.tolerances[i] =
        span * (policy.tolerance * size + unavoidable) + 1e-15 * magnitude(image[i]) + 1e-30;
  }
}

/// Raises the order until truncation is within the tolerances, and returns its ratio to them.
double choose_order(StepProver& prover, int highest, const std::vector<double>& tolerances) {
  const StepPlan& plan = prover.plan();
  double power = plan.length.hi;
  double excess = infinity;
  while (plan.order < highest && !(excess <= 1)) {
    prover.raise_order();
    power *= plan.length.hi;
    excess = 0;
    for (std::size_t i = 0; i < tolerances.size(); ++i) {
      excess = is_finite(plan.last[i]) ? std::max(excess, 0.5 * width(plan.last[i]) * power / tolerances[i])
                                       : infinity;
    }
  }
  return excess;
}

/// The rate at which a deviation turns, grows or decays: the power method on the Jacobian's sizes, over an
/// even number of rounds, since an oscillation has two dominant rates.
double fastest_rate(const Deviation& deviation, std::vector<double>& scratch) {
  constexpr int rounds = 4;
  const std::size_t size = deviation.kinks.size();
  scratch.resize(2 * size);
  double* now = scratch.data();
  double* next = now + size;
  for (std::size_t i = 0; i < size; ++i) now[i] = deviation.total(i);
  double growth = 1;
  for (int round = 0; round < 2 * rounds; ++round, std::swap(now, next)) {
    const double before = *std::max_element(now, now + size) + tiny;
    for (std::size_t i = 0; i < size; ++i) {
      next[i] = 0;
      for (std::size_t j = 0; j < size; ++j) next[i] += magnitude(deviation.jacobian[i * size + j]) * now[j];
      next[i] /= before;
    }
    if (round >= rounds) growth *= *std::max_element(next, next + size);
  }
  return std::sqrt(std::sqrt(growth));
}

Attempt attempt(StepProver& prover, double to, double span, const StepPolicy& policy, StepMemory& memory,
                double& excess) {
  memory.coarseness = 0;
  if (!prover.enclose(to, memory.slopes)) return Attempt::invalid;
  const StepPlan& plan = prover.plan();
  memory.slopes = plan.slopes;

  set_tolerances(prover, span, policy, memory);
  if (plan.deviation.any()) {
    bool matters = false;
    for (std::size_t i = 0; i < memory.tolerances.size(); ++i) {
      matters = matters || plan.deviation.total(i) > memory.tolerances[i];
      memory.tolerances[i] += share_of_deviation * plan.deviation.total(i);
    }
    const bool hasty = span > policy.rough_span * finest_for_kinks && prover.kink_travel() > hasty_travel;
    const double angle = matters ? plan.length.hi * fastest_rate(plan.deviation, memory.scratch) : 0;
    memory.coarseness = matters ? std::max(span / policy.rough_span, angle / policy.rough_angle) : 0;
    if (matters) {
      const Corridor& corridor = prover.corridor();
      const double wanted = std::max(corridor.travel() / policy.travel,
                                     corridor.jumps() ? span / (policy.rough_span * coarsest_for_jumps) : 0);
      memory.coarseness = std::max(
          memory.coarseness,
          std::min(wanted, span / (policy.rough_span *
                                   (memory.jumps > steps_to_cross ? coarsest_for_jumps : finest_for_kinks))));
    }
    if (matters && (hasty || memory.coarseness > 1)) return Attempt::coarse;
  }
  excess = choose_order(prover, affordable_order(plan.length.hi, policy.time_order), memory.tolerances);
  return excess <= 1 ? Attempt::accepted : Attempt::inaccurate;
}

}  // namespace

StepPolicy::StepPolicy(const Model& model, int level, bool single)
    : periods(static_cast<double>(model.periods())) {
  const int fine_level = std::min(level, model.networks.empty() ? finest_step_level + 1 : finest_step_level);
  const double finer = 1 << (2 * fine_level);
  tolerance = model.settings.tolerance.value_or(
      truncation_share / std::clamp(periods, fewest_periods, most_periods) / (finer * finer));
  time_order = single ? max_time_order : usual_time_order + fine_level;
  bow = leap_bow / (finer * finer);
  rough_span = periods / rough_steps / finer;
  rough_angle = rough_radians / std::min(std::sqrt(finer), finest_angle);
  travel = opaque_travel / std::sqrt(finer);
  finest_part = 1;
  for (int k = 0; k < level; ++k) finest_part /= 3;
  avoidable_share = first_avoidable_share * finest_part;
  harmless_error = first_harmless_error * finest_part / std::clamp(periods, fewest_periods, most_periods);
}

bool choose_step(StepProver& prover, const StepPolicy& policy, StepMemory& memory) {
  const double from = prover.start().from;
  const double limit = prover.start().limit;

  while (memory.span >= shortest_span) {
    // Equal steps to the limit, so that no sliver is left over.
    const double longest =
        std::min(std::max(memory.fitting_span, policy.finest_part * memory.longest), memory.span);
    const double steps = std::ceil((limit - from) / longest - 1e-6);
    const double span = (limit - from) / std::max(steps, 1.0);
    double excess = 0;
    const Attempt outcome = attempt(prover, steps <= 1 ? limit : from + span, span, policy, memory, excess);
    if (outcome == Attempt::accepted) {
      memory.longest = std::max(memory.longest, span);
      memory.jumps = prover.corridor().jumps() ? memory.jumps + 1 : 0;
      const bool has_room = prover.plan().order < policy.time_order || excess < roomy_excess;
      const double growth = std::min(steps <= 2 ? 2 : slow_growth, safety / (memory.coarseness + tiny));
      if (--memory.hold <= 0 && has_room) memory.span = std::min(1.0, std::max(memory.span, span * growth));
      return true;
    }
    double shrink = 0.5;
    if (outcome == Attempt::inaccurate) shrink = safety * rough_inverse_root(excess, policy.time_order + 1);
    if (outcome == Attempt::coarse && memory.coarseness > 1) shrink = safety / memory.coarseness;
    memory.span = span * std::clamp(shrink, sharpest_shrink, safety);
    memory.hold = steps_after_failure;
  }
  return false;
}

void note_errors(const Set& set, const Step& step, const StepPolicy& policy, StepMemory& memory) {
  memory.errors = step.errors();
  double lasting = 0;
  double avoidable = 0;
  for (std::size_t i = 0; i < memory.errors.size(); ++i) {
    const double size = width(set.known[i].range) / 2 + least_uncertainty * set[i].magnitude() + tiny;
    lasting += std::min(step.lasting_error(i), memory.errors[i]) / size;
    avoidable += std::max(memory.errors[i] - step.lasting_error(i), 0.0) / size;
  }
  const double room = (policy.avoidable_share * lasting + policy.harmless_error) / (avoidable + tiny);
  memory.fitting_span = std::min(width(step.span()) * room, 1.0);
}

}  // namespace nncs
