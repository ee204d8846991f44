#include "runtime/search/falsifier/falsifier.h"

#include <algorithm>
#include <cmath>

#include "runtime/proof/lanes/approximate.h"
#include "runtime/search/falsifier/descent.h"
#include "runtime/search/simulation/monitor.h"

namespace nncs {
namespace {

constexpr int most_confirmations = 4;
/// Batches spent on deepening a slight violation, and between two confirmations, each of which costs dozens.
constexpr int batches_to_deepen = 6;
constexpr int batches_after_refusal = 12;
/// What a batch that ran out of steps counts for.
constexpr int stiff_batch_cost = 64;
/// Shares of the largest margin seen: below the first a violation is clear, within the second it is noise.
constexpr double clear_share = 1e-3;
constexpr double noise_share = 1e-9;

bool same_scenario(const Scenario& a, const Scenario& b) {
  return a.start == b.start && a.disturbances == b.disturbances;
}

/// The same signals in as few segments as they need, which are cheaper to confirm and easier to read.
Scenario with_fewest_segments(Scenario scenario, std::size_t disturbances) {
  std::vector<double>& values = scenario.disturbances;
  for (; scenario.segments > 1; scenario.segments /= 2) {
    std::vector<double> halved;
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (i / disturbances % 2 == 1) continue;
      if (values[i] != values[i + disturbances]) return scenario;
      halved.push_back(values[i]);
    }
    values = halved;
  }
  return scenario;
}

class Falsifier {
 public:
  Falsifier(const Model& model, const std::vector<PackedNetwork>& networks, const KernelTable& kernels,
            const Search& search, const std::function<bool(const Scenario&)>& confirm)
      : search_(search),
        confirm_(confirm),
        space_(model, search.region, model.specs[search.spec].to.step + 1),
        simulator_(model, networks, kernels),
        monitor_(model, model.specs[search.spec], lane_function(kernels.vector_width), search.stop),
        dice_(search.seed),
        descent_(space_, dice_),
        batch_(lanes, space_.centre()),
        corners_(
            space_.corners(std::clamp<std::size_t>(2 * static_cast<std::size_t>(search.batches), 6, 1024))),
        finding_{std::nullopt, space_.centre(), no_value} {}

  Finding run() {
    const bool single = space_.free_starts().empty() && space_.free_disturbances().empty();
    const int budget = single ? std::min(search_.batches, 1) : search_.batches;
    const std::size_t listed = search_.hints.size() + corners_ + 1;
    // Descents get most of the budget, and each begins at the best of some batches of fresh starts.
    const int fresh_batches = std::clamp(budget / 16, 1, 16);
    int exploring = static_cast<int>((listed + lanes - 1) / lanes) + (budget > 3 ? fresh_batches : 0);
    while (spent_ < budget) {
      if (search_.stop && search_.stop()) return finding_;
      const bool descending = exploring == 0;
      if (descending) {
        descent_.propose(batch_);
      } else {
        for (Scenario& scenario : batch_) explore(scenario);
        --exploring;
      }
      descent_.learn(batch_, simulate(), descending);
      const bool ripe = candidate_is_ripe();
      if (ripe && try_candidate()) return finding_;
      if (ripe || descent_.stalled()) {
        // A refusal often means a start right at a guard, so the next candidate should come from elsewhere.
        descent_.restart();
        exploring = std::max(exploring, fresh_batches);
      }
    }
    const bool about_zero = refusals_ == 0 && candidate_margin_ <= noise_share * std::max(scale_, 1.0);
    if (about_zero || candidate_margin_ < -noise_share * scale_) try_candidate();
    return finding_;
  }

 private:
  /// The hints, six corners, the centre, the other corners, then random starts.
  void explore(Scenario& scenario) {
    const std::size_t index = explored_++;
    const std::size_t hints = search_.hints.size();
    const std::size_t centre = hints + std::min<std::size_t>(corners_, 6);
    if (index < hints) {
      space_.start_near(scenario, search_.hints[index]);
    } else if (index == centre) {
      scenario = space_.centre();
      return;
    } else if (index <= hints + corners_) {
      space_.start_at_corner(scenario, index - hints - (index > centre ? 1 : 0), dice_);
    } else {
      space_.start_anywhere(scenario, dice_);
    }
    space_.draw_signals(scenario, dice_);
  }

  const LaneValues& simulate() {
    monitor_.reset();
    spent_ += simulator_.run(batch_, monitor_) != 0 ? stiff_batch_cost : 1;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const double margin = margins_[lane] = monitor_.margin(lane);
      if (std::abs(margin) < LaneProgram::certain) scale_ = std::max(scale_, std::abs(margin));
      if (std::isnan(finding_.margin) || margin < finding_.margin) {
        finding_.margin = margin;
        finding_.worst = batch_[lane];
      }
      nominate(lane);
    }
    return margins_;
  }

  void nominate(std::size_t lane) {
    const auto same = [&](const Scenario& refused) { return same_scenario(refused, batch_[lane]); };
    if (margins_[lane] >= candidate_margin_ || std::any_of(refused_.begin(), refused_.end(), same)) return;
    if (candidate_margin_ >= -noise_share * scale_) violating_since_ = spent_;
    candidate_ = batch_[lane];
    candidate_margin_ = margins_[lane];
  }

  [[nodiscard]] bool candidate_is_ripe() const {
    if (!can_confirm() || spent_ < next_confirmation_) return false;
    if (candidate_margin_ < -clear_share * scale_) return true;
    // The last confirmation is kept for the best that the whole budget finds.
    return candidate_margin_ < -noise_share * scale_ && spent_ >= violating_since_ + batches_to_deepen &&
           refusals_ + 1 < most_confirmations;
  }

  [[nodiscard]] bool can_confirm() const { return space_.admissible() && refusals_ < most_confirmations; }

  bool try_candidate() {
    if (!can_confirm() || (search_.stop && search_.stop())) return false;
    Scenario plain = with_fewest_segments(candidate_, space_.disturbances().size());
    if (confirm_(plain)) {
      finding_.confirmed = std::move(plain);
      return true;
    }
    refused_.push_back(candidate_);
    next_confirmation_ = spent_ + (std::int64_t{batches_after_refusal} << refusals_++);
    candidate_margin_ = HUGE_VAL;
    for (std::size_t lane = 0; lane < lanes; ++lane) nominate(lane);
    return false;
  }

  const Search& search_;
  const std::function<bool(const Scenario&)>& confirm_;
  ScenarioSpace space_;
  Simulator simulator_;
  MarginMonitor monitor_;
  LaneValues margins_{};
  Dice dice_;
  Descent descent_;
  std::vector<Scenario> batch_;
  std::size_t corners_;
  Finding finding_;
  std::size_t explored_ = 0;
  std::int64_t spent_ = 0;
  double scale_ = 0;  ///< The largest margin seen, in size.

  Scenario candidate_;  ///< The best that `confirm` has not seen.
  double candidate_margin_ = HUGE_VAL;
  std::vector<Scenario> refused_;
  int refusals_ = 0;
  std::int64_t violating_since_ = 0;
  std::int64_t next_confirmation_ = 0;
};

}  // namespace

Finding falsify(const Model& model, const std::vector<PackedNetwork>& networks, const KernelTable& kernels,
                const Search& search, const std::function<bool(const Scenario&)>& confirm) {
  return Falsifier(model, networks, kernels, search, confirm).run();
}

}  // namespace nncs
