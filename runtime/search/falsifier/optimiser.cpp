#include "runtime/search/falsifier/optimiser.h"

#include <algorithm>
#include <cmath>

namespace nncs {
namespace {

/// Beside the most promising aim of a survey, a few are followed if the gradient covers this much of the way
/// to them. A curved score may fall faster than its gradient says.
constexpr std::size_t most_aims_followed = 3;
constexpr double promising_reach = 0.5;
/// Solves for arms that may fail in a round. Each takes about ten batches.
constexpr int most_failed_arms = 4;

}  // namespace

Optimiser::Optimiser(const Model& model, Simulator& simulator, MarginMonitor& monitor,
                     const ScenarioSpace& space, Trials& trials, Dice& dice, LaneFunction apply)
    : monitor_(monitor),
      space_(space),
      trials_(trials),
      arms_(model),
      arm_gauge_(model, arms_, space.periods(), simulator, apply),
      surveyor_(model, simulator, space, trials, dice),
      descent_(space, trials, surveyor_),
      switcher_(model, simulator, trials, surveyor_,
                Steering::for_arms(model, arms_, space, apply, simulator.poll())) {}

bool Optimiser::follow_slopes(const Scenario& from, bool first) {
  const std::vector<Prospect> prospects = surveyor_.survey(monitor_, from);
  for (std::size_t i = 0; i < std::min(prospects.size(), most_aims_followed); ++i) {
    const Prospect& prospect = prospects[i];
    // A signal can feed an instability, which a slight slope does not show. Starts alone seldom surprise.
    const bool worth_a_step =
        space_.channels().empty()
            ? trials_.within_budget() && trials_.is_progress(prospect.gain, prospect.score)
            : first || trials_.is_progress(prospect.gain, prospect.score);
    if ((i == 0 && worth_a_step) || prospect.reach() >= promising_reach)
      descent_.descend(monitor_, prospect, from);
  }
  return !prospects.empty() && prospects.front().gain > 0;
}

bool Optimiser::pursue(Scenario from) {
  for (bool first = true;; first = false) {
    const double before = trials_.best_margin();
    const bool sloped = follow_slopes(from, first);
    switcher_.descend(monitor_, trials_.best_margin() < before ? trials_.best() : from);
    // The worst instant may have moved, and with it the most promising aim.
    const double margin = trials_.best_margin();
    const bool halved = before - margin > std::abs(margin);
    if (!halved && !(trials_.within_budget() && trials_.is_progress(before - margin, margin)))
      return sloped || !first;
    from = trials_.best();
  }
}

bool Optimiser::enter_an_arm(Scenario& scenario, int& attempts) {
  for (const Prospect& prospect : surveyor_.survey(arm_gauge_, scenario)) {
    if (prospect.reach() < promising_reach || attempts == 0) break;
    if (!arm_gauge_.is_open(prospect.aim)) continue;
    if (Scenario moved = scenario; descent_.solve(arm_gauge_, prospect.aim, moved)) {
      scenario = std::move(moved);
      return true;
    }
    --attempts;
  }
  return false;
}

void Optimiser::aim_at_arms() {
  arm_gauge_.reopen();
  int attempts = most_failed_arms;
  // The best scenario mostly lies on faces of its intervals, where a guard may be out of reach.
  for (Scenario scenario : {trials_.best(), space_.centre()}) {
    // One arm may be the way to the next.
    while (attempts > 0 && !arm_gauge_.open_aims().empty() && enter_an_arm(scenario, attempts))
      pursue(scenario);
  }
}

}  // namespace nncs
