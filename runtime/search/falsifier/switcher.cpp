#include "runtime/search/falsifier/switcher.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace nncs {
namespace {

/// What steering every sample into one arm counts for, in batches.
constexpr double steering_cost = 1;

}  // namespace

Switcher::Switcher(const Model& model, Simulator& simulator, Trials& trials, Surveyor& surveyor,
                   std::vector<Steering> steerings)
    : model_(model),
      offsets_(model),
      simulator_(simulator),
      trials_(trials),
      surveyor_(surveyor),
      steerings_(std::move(steerings)),
      leaves_(offsets_.size) {}

/// Calls `visit(step, arm, gain)` for each arm that the tape's trajectory could have taken instead, where
/// `gain(place)` is what that would take off a swept score. False if the search is over.
template <class Visit>
bool Switcher::for_each_switch(Visit visit) {
  // Lane 0 keeps the readings, and each of the others tries an arm.
  constexpr std::size_t arms_at_once = lanes - 1;
  const std::size_t passes = (steerings_.size() + arms_at_once - 1) / arms_at_once;
  if (!trials_.afford(static_cast<double>(passes) + steering_cost * static_cast<double>(steerings_.size())))
    return false;
  const Tape& tape = surveyor_.tape();
  LaneProgram& controller = simulator_.controller();
  std::vector<LaneValues> tried(offsets_.size);
  for (std::size_t m = 0; m < tape.moments().size(); ++m) {
    const Tape::Moment& moment = tape.moments()[m];
    if (moment.kind != Tape::Moment::Kind::control) continue;
    for (std::size_t first = 0; first < steerings_.size(); first += arms_at_once) {
      const std::size_t count = std::min(arms_at_once, steerings_.size() - first);
      std::ranges::transform(tape.leaves(m), tried.begin(), in_every_lane);
      for (std::size_t k = 0; k < count; ++k) {
        std::ranges::copy(tape.leaves(m), leaves_.begin());
        steerings_[first + k].steer(leaves_, moment.clock);
        for (std::size_t i = offsets_.disturbances; i < offsets_.time; ++i) tried[i][k + 1] = leaves_[i];
      }
      controller.run(tried.data(), every_lane, moment.clock);
      if (simulator_.poll().after(simulator_.work(true))) return false;
      for (std::size_t k = 0; k < count; ++k) {
        visit(moment.step, first + k, [&](std::size_t place) {
          double gain = 0;
          for (std::size_t i = 0; i < model_.inputs.size(); ++i)
            gain += surveyor_.adjoint().by_input(place, m, i) *
                    (controller.result(i)[0] - controller.result(i)[k + 1]);
          return std::isfinite(gain) ? gain : 0;
        });
      }
    }
  }
  return true;
}

/// The aim that switches bring closest to zero.
std::optional<Prospect> Switcher::most_promising(std::vector<Prospect> prospects) {
  if (prospects.empty()) return std::nullopt;
  for (Prospect& prospect : prospects) prospect.gain = 0;
  std::vector<double> best_here(prospects.size());
  const bool whole = for_each_switch([&](std::int64_t, std::size_t arm, const auto& gain) {
    for (std::size_t i = 0; i < prospects.size(); ++i) {
      if (arm == 0) best_here[i] = 0;
      const double more = std::max(0.0, gain(prospects[i].place) - best_here[i]);
      best_here[i] += more;
      prospects[i].gain += more;
    }
  });
  if (!whole) return std::nullopt;
  const Prospect& best = *std::ranges::max_element(prospects, {}, &Prospect::reach);
  return best.gain > 0 ? std::optional(best) : std::nullopt;
}

/// Lane 0 makes every switch that gains, and each further lane the better half of those before.
bool Switcher::plan(const Prospect& prospect) {
  choices_.assign(model_.periods(), {});
  const bool whole = for_each_switch([&](std::int64_t step, std::size_t arm, const auto& gain) {
    if (const double own = gain(prospect.place); own > choices_[step].gain) choices_[step] = {arm, own};
  });
  std::vector<double> gains;
  for (const Choice& choice : choices_) {
    if (choice.arm != no_arm) gains.push_back(choice.gain);
  }
  if (!whole || gains.empty()) return false;
  std::ranges::sort(gains, std::greater());
  for (std::size_t lane = 0; lane < lanes; ++lane) least_gains_[lane] = gains[(gains.size() - 1) >> lane];
  return true;
}

// Earlier switches have moved the state, so the readings are found anew.
void Switcher::approach(std::int64_t step, const LaneValues* leaves, const ExactClock& clock) {
  const std::size_t count = model_.disturbances.size();
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    const std::size_t arm = choices_[step].gain >= least_gains_[lane] ? choices_[step].arm : kept_[step];
    if (arm == no_arm) continue;
    double* readings = &batch_[lane].readings[step * count];
    for (std::size_t i = 0; i < leaves_.size(); ++i) leaves_[i] = leaves[i][lane];
    std::copy_n(readings, count, &leaves_[offsets_.disturbances]);
    steerings_[arm].steer(leaves_, clock);
    std::copy_n(&leaves_[offsets_.disturbances], count, readings);
  }
}

void Switcher::descend(Gauge& gauge, Scenario scenario) {
  if (steerings_.empty()) return;
  kept_.assign(model_.periods(), no_arm);
  for (double last_gain = 0;;) {
    const std::optional<Prospect> prospect = most_promising(surveyor_.survey(gauge, scenario));
    if (!prospect || !plan(*prospect) || !trials_.afford(steering_cost * lanes)) return;
    batch_.assign(lanes, scenario);
    gauge.reset();
    if (!trials_.run(batch_, {this, &gauge})) return;
    std::size_t winner = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (gauge.score(prospect->aim, lane) < gauge.score(prospect->aim, winner)) winner = lane;
    }
    const double score = gauge.score(prospect->aim, winner);
    const double gain = prospect->score - score;
    if (!(gain > last_gain || trials_.is_progress(gain, score))) return;
    last_gain = gain;
    scenario = batch_[winner];
    for (std::size_t step = 0; step < kept_.size(); ++step) {
      if (choices_[step].gain >= least_gains_[winner]) kept_[step] = choices_[step].arm;
    }
  }
}

}  // namespace nncs
