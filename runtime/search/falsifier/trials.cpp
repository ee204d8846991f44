#include "runtime/search/falsifier/trials.h"

#include <algorithm>
#include <cmath>

#include "runtime/search/tuning.h"

namespace nncs {
namespace {

constexpr int most_confirmations = 4;
/// Batches spent on deepening a slight violation, and between two confirmations, each of which costs dozens.
constexpr double batches_to_deepen = 6;
constexpr double batches_after_refusal = 12;
/// Shares of the largest margin seen: below the first a violation is clear, within the second it is noise.
constexpr double clear_share = 1e-3;
constexpr double noise_share = 1e-9;
/// A trajectory may cross an equation or a narrow band between the instants that are looked at, this close to
/// it.
constexpr double crossing_share = 1e-4;

/// Batches beyond the budget for descents that keep gaining: some fifty steps of a small plant.
constexpr double credit = 160;
/// The share of its score that a step must gain: within the budget, and on credit.
constexpr double least_progress = 0.002;
constexpr double least_progress_on_credit = 0.05;
/// A simulation with more steps than these counts as several batches.
constexpr double usual_steps = 8192;
constexpr double usual_steps_per_period = 64;
/// What a batch that ran out of steps counts for. One ends a small search.
constexpr double stiff_batch_cost = credit + 8;
/// However dear the plant's steps are, they get this many times what the batches were thought to cost, and
/// two seconds for each unit of effort.
constexpr double underestimate = 4;
constexpr double spare_work = 2e9;
constexpr double least_effort = 0.025;
/// Of one operation on all lanes, in the units of `Space::work`.
constexpr double operation_work = 5;

/// A candidate's readings go into its signal if that takes at most this many times the segments, and leaves
/// this share of the violation.
constexpr int most_folding_refinement = 8;
constexpr double share_kept_by_folding = 0.25;

/// Shows a simulation to several spectators, of which the monitor alone ends it.
class Audience final : public Spectator {
 public:
  Audience(MarginMonitor& monitor, std::span<Spectator* const> others) : monitor_(monitor), others_(others) {}
  void approach(std::int64_t step, const LaneValues* leaves, const ExactClock& clock) override {
    for (Spectator* other : others_) other->approach(step, leaves, clock);
  }
  void see_jump(const JumpView& view) override { monitor_.see_jump(view); }
  bool see(const SampleView& view) override { return show(view); }
  bool see(const StrideView& view) override { return show(view); }

 private:
  template <class View>
  bool show(const View& view) {
    for (Spectator* other : others_) {
      if (other != &monitor_) other->see(view);
    }
    return monitor_.see(view);
  }

  MarginMonitor& monitor_;
  std::span<Spectator* const> others_;
};

}  // namespace

Trials::Trials(const Model& model, Simulator& simulator, MarginMonitor& monitor, const ScenarioSpace& space,
               const Search& search, const std::function<bool(const Scenario&)>& confirm)
    : model_(model),
      simulator_(simulator),
      monitor_(monitor),
      space_(space),
      search_(search),
      confirm_(confirm),
      admission_(model, space, simulator),
      finding_{std::nullopt, space.centre(), no_value},
      work_left_(underestimate * search.batches * batch_cost(model) +
                 spare_work * std::max(model.settings.effort, least_effort)) {}

bool Trials::over() const {
  return finding_.confirmed || simulator_.poll().stopped() || spent_ >= search_.batches + credit ||
         work_left_ < 0;
}

bool Trials::is_progress(double gain, double score) const {
  return gain > (within_budget() ? least_progress : least_progress_on_credit) * std::abs(score);
}

bool Trials::afford(double simulations) {
  if (spent_ + simulations * last_cost_ >= search_.batches + credit) return false;
  spent_ += simulations * last_cost_;
  return true;
}

void Trials::simulate(std::span<const Scenario> batch, std::initializer_list<Spectator*> others,
                      int least_strides) {
  monitor_.reset();
  monitor_.score_aims(std::ranges::count(others, &monitor_) > 0);
  Audience audience(monitor_, others);
  const bool stiff = simulator_.run(batch, audience, least_strides) != 0;
  const double usual = usual_steps + usual_steps_per_period * static_cast<double>(model_.periods());
  last_cost_ = std::max(stiff ? stiff_batch_cost : 1, static_cast<double>(simulator_.steps()) / usual);
  spent_ += last_cost_;
  work_left_ -= operation_work * static_cast<double>(simulator_.steps()) * simulator_.work(false);
}

bool Trials::run(std::span<const Scenario> batch, std::initializer_list<Spectator*> others,
                 int least_strides) {
  if (over() || simulator_.poll().now()) return false;
  if (admission_.is_needed()) {
    admitted_.assign(batch.begin(), batch.end());
    batch = admitted_;
    if (!admission_.admit(admitted_)) {
      spent_ = search_.batches + credit;
      return false;
    }
  }
  simulate(batch, others, least_strides);
  if (simulator_.poll().stopped()) return false;
  std::size_t winner = 0;
  for (std::size_t lane = 0; lane < batch.size(); ++lane) {
    const double margin = monitor_.margin(lane);
    if (std::abs(margin) < LaneProgram::certain) scale_ = std::max(scale_, std::abs(margin));
    if (margin < monitor_.margin(winner)) winner = lane;
    if (!finding_.unfinished && monitor_.ended_early(lane)) finding_.unfinished = batch[lane];
  }
  const double least = monitor_.margin(winner);
  if (std::isnan(finding_.margin) || least < finding_.margin) {
    finding_.margin = least;
    finding_.worst = batch[winner];
  }
  // Moving on a tie lets the search cross a plateau.
  if (least <= best_margin_) {
    best_margin_ = least;
    best_ = batch[winner];
  }
  nominate(batch[winner], least);
  for (std::size_t lane = 0; lane < batch.size(); ++lane) nominate(batch[lane], monitor_.margin(lane));
  if (candidate_is_ripe()) try_candidate();
  return !over();
}

void Trials::nominate(const Scenario& scenario, double margin) {
  if (margin >= candidate_margin_ || std::ranges::count(refused_, scenario) > 0) return;
  if (candidate_margin_ >= -noise_share * scale_) violating_since_ = spent_;
  candidate_ = scenario;
  candidate_margin_ = margin;
}

bool Trials::candidate_is_ripe() const {
  if (!can_confirm() || spent_ < next_confirmation_) return false;
  if (candidate_margin_ < -clear_share * scale_) return true;
  // The last confirmation is kept for the best that the whole budget finds.
  return candidate_margin_ < -noise_share * scale_ && spent_ >= violating_since_ + batches_to_deepen &&
         refusals() + 1 < most_confirmations;
}

bool Trials::can_confirm() const {
  return !finding_.confirmed && space_.admissible() && refusals() < most_confirmations;
}

/// One signal for both the controller and the plant is easier to read, and to replay elsewhere.
Scenario Trials::plainest_candidate() {
  Scenario plain = space_.simplified(candidate_);
  if (plain.readings.empty()) return plain;
  const int most = std::min(space_.most_segments(), most_folding_refinement * plain.segments);
  for (int segments = plain.segments; segments <= most; segments *= 2) {
    Scenario folded = space_.folded(space_.refined(plain, segments));
    // The monitor belongs to whoever asked for the last run.
    MarginMonitor monitor = monitor_;
    monitor.reset();
    simulator_.run({&folded, 1}, monitor);
    if (monitor.margin(0) < std::min(0.0, share_kept_by_folding * candidate_margin_)) return folded;
  }
  return plain;
}

void Trials::try_candidate() {
  if (!can_confirm() || simulator_.poll().now()) return;
  Scenario plain = plainest_candidate();
  if (confirm_(plain)) {
    finding_.confirmed = std::move(plain);
    return;
  }
  next_confirmation_ = spent_ + std::ldexp(batches_after_refusal, refusals());
  refused_.push_back(candidate_);
  candidate_margin_ = HUGE_VAL;
}

Finding Trials::finish() && {
  const bool about_zero = refused_.empty() && candidate_margin_ <= crossing_share * std::max(scale_, 1.0);
  if (about_zero || candidate_margin_ < -noise_share * scale_) try_candidate();
  finding_.batches = spent_;
  return std::move(finding_);
}

}  // namespace nncs
