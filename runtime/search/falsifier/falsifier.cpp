#include "runtime/search/falsifier/falsifier.h"

#include <algorithm>
#include <cmath>

#include "runtime/proof/arithmetic/rounding.h"
#include "runtime/proof/lanes/approximate.h"
#include "runtime/search/falsifier/optimiser.h"
#include "runtime/search/falsifier/variation.h"

namespace nncs {
namespace {

/// Over a thousand cycles of an oscillation within one period.
constexpr SimulationLimits search_limits{.spare_steps = 1 << 17};
constexpr SimulationLimits coarse_limits{.tolerance = 1e-6, .spare_steps = search_limits.spare_steps};

/// With the two hints that a Taylor model gives, these and the centre fit the first batch.
constexpr std::size_t corners_before_centre = 4;
constexpr std::size_t most_corners = 1024;
/// The first gradient comes after at most one part in so many of the budget.
constexpr int most_explored_part = 4;
/// A round begins with this share of the budget in fresh starts, within limits.
constexpr int rounds_per_budget = 16;
constexpr int most_fresh_batches = 16;

/// Random moves, as shares of each interval: the first, the longest, and how they grow and shrink.
constexpr double first_reach = 0.2;
constexpr double longest_reach = 0.5;
constexpr double reach_after_gain = 1.2;
constexpr double reach_after_failure = 0.55;
/// Batches of random moves without progress that end a round, beside one for each start and signal.
constexpr std::size_t least_patience = 8;

class Falsifier {
 public:
  Falsifier(const Model& model, const std::vector<PackedNetwork>& networks, const KernelTable& kernels,
            const Search& search, const std::function<bool(const Scenario&)>& confirm)
      : model_(model),
        search_(search),
        apply_(lane_function(kernels.vector_width)),
        space_(model, search.region, model.specs[search.spec].to.step + 1),
        simulator_(model, networks, kernels, search.is_coarse ? coarse_limits : search_limits, search.stop),
        monitor_(model, model.specs[search.spec], apply_, simulator_.network_call()),
        trials_(model, simulator_, monitor_, space_, search, confirm),
        dice_(search.seed),
        batch_(lanes),
        corners_(space_.corners(std::min(most_corners, lanes * static_cast<std::size_t>(search.batches)))) {}

  Finding run() && {
    const bool single = space_.free_starts().empty() && space_.channels().empty();
    const int fresh = std::clamp(search_.batches / rounds_per_budget, 1, most_fresh_batches);
    const auto listed = static_cast<int>((search_.hints.size() + corners_ + lanes) / lanes);
    explore(single ? 1 : std::clamp(search_.batches / most_explored_part, 1, listed + fresh));
    if (single || search_.batches <= 1 || trials_.over()) return std::move(trials_).finish();

    Optimiser optimiser(model_, simulator_, monitor_, space_, trials_, dice_, apply_);
    for (std::uint64_t round = search_.seed;; ++round) {
      const Scenario from = first_of_round(round);
      if (!optimiser.pursue(from) && from != trials_.best()) optimiser.pursue(trials_.best());
      optimiser.aim_at_arms();
      wander(optimiser);
      if (!trials_.within_budget()) return std::move(trials_).finish();
      trials_.begin_round();
      explore(fresh);
      if (trials_.over()) return std::move(trials_).finish();
    }
  }

 private:
  void explore(int batches) {
    for (int i = 0; i < batches && trials_.within_budget(); ++i)
      run_batch([this](Scenario& scenario) { draw(scenario); });
  }

  /// The hints, some corners, the centre, the other corners, then random starts.
  void draw(Scenario& scenario) {
    const std::size_t index = explored_++;
    const std::size_t hints = search_.hints.size();
    const std::size_t centre = hints + std::min(corners_, corners_before_centre);
    scenario = space_.centre();
    if (index == centre) return;
    if (index < hints) {
      space_.start_near(scenario, search_.hints[index]);
    } else if (index <= hints + corners_) {
      space_.start_at_corner(scenario, index - hints - (index > centre ? 1 : 0), dice_);
    } else {
      space_.start_anywhere(scenario, dice_);
    }
    space_.draw_signals(scenario, dice_);
  }

  /// In turn: the best start undisturbed, from where gradients see furthest unless it lies still; the best
  /// scenario; and any other.
  [[nodiscard]] Scenario first_of_round(std::uint64_t round) const {
    if (round % 3 != 0) return round % 3 == 1 ? trials_.best() : batch_.back();
    Scenario calm = space_.centre();
    calm.start = trials_.best().start;
    return calm;
  }

  /// Overwrites the batch and runs it. False if the search is over.
  template <class Fill>
  bool run_batch(Fill fill) {
    for (Scenario& scenario : batch_) {
      if (simulator_.poll().after(static_cast<double>(space_.centre().disturbances.size()))) return false;
      fill(scenario);
    }
    return trials_.run(batch_);
  }

  /// Random moves from the best scenario. The gradient takes over wherever they lead on.
  void wander(Optimiser& optimiser) {
    const std::size_t patience = least_patience + space_.free_starts().size() + space_.channels().size();
    const int refusals = trials_.refusals();
    double reach = first_reach;
    // A refusal often means a start right at a guard, so the next candidate should come from elsewhere.
    for (std::size_t idle = 0; idle < patience && trials_.within_budget() && trials_.refusals() == refusals;
         ++idle) {
      const double before = trials_.best_margin();
      const auto move = [&](Scenario& scenario) {
        scenario = trials_.best();
        vary(space_, scenario, reach, dice_);
      };
      if (!run_batch(move)) return;
      const double gain = before - trials_.best_margin();
      // On a plateau, only a longer move can help.
      bool flat = true;
      for (std::size_t lane = 0; lane < lanes; ++lane) flat = flat && monitor_.margin(lane) == before;
      reach = std::min(longest_reach, reach * (gain > 0 || flat ? reach_after_gain : reach_after_failure));
      if (!trials_.is_progress(gain, trials_.best_margin())) continue;
      idle = 0;
      optimiser.pursue(trials_.best());
    }
  }

  const Model& model_;
  const Search& search_;
  LaneFunction apply_;
  ScenarioSpace space_;
  Simulator simulator_;
  MarginMonitor monitor_;
  Trials trials_;
  Dice dice_;
  std::vector<Scenario> batch_;
  std::size_t corners_;
  std::size_t explored_ = 0;
};

}  // namespace

std::optional<double> shown_margin(double margin) {
  if (!(std::abs(margin) < largest_magnitude)) return std::nullopt;
  return std::abs(margin) > LaneProgram::tie ? margin : 0;
}

Finding falsify(const Model& model, const std::vector<PackedNetwork>& networks, const KernelTable& kernels,
                const Search& search, const std::function<bool(const Scenario&)>& confirm) {
  return Falsifier(model, networks, kernels, search, confirm).run();
}

}  // namespace nncs
