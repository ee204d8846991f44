#pragma once

#include <initializer_list>
#include <span>

#include "runtime/search/falsifier/falsifier.h"
#include "runtime/search/simulation/admission.h"
#include "runtime/search/simulation/monitor.h"
#include "runtime/search/simulation/scenario_space.h"

namespace nncs {

/// Runs the simulations of one search. Counts their cost, keeps the best scenarios, and has those that seem
/// to break the spec confirmed.
class Trials {
 public:
  /// The arguments must outlive this object.
  Trials(const Model& model, Simulator& simulator, MarginMonitor& monitor, const ScenarioSpace& space,
         const Search& search, const std::function<bool(const Scenario&)>& confirm);

  /// Simulates a batch for the monitor and the `others`. False if the search is over.
  bool run(std::span<const Scenario> batch, std::initializer_list<Spectator*> others = {},
           int least_strides = 1);
  /// Charges for work that costs this many times the last simulation, unless it cannot be afforded.
  bool afford(double simulations);

  [[nodiscard]] bool within_budget() const { return !over() && spent_ < search_.batches; }
  /// True once a counterexample is confirmed, the search is told to stop, or its credit is used up too.
  [[nodiscard]] bool over() const;

  /// Whether a step that took `gain` off a score is worth another: a small one only while there is budget.
  [[nodiscard]] bool is_progress(double gain, double score) const;

  /// The scenario with the least margin since `begin_round`.
  [[nodiscard]] const Scenario& best() const { return best_; }
  [[nodiscard]] double best_margin() const { return best_margin_; }
  void begin_round() { best_margin_ = HUGE_VAL; }
  [[nodiscard]] int refusals() const { return static_cast<int>(refused_.size()); }

  /// Gives the best candidate that is left its chance.
  Finding finish() &&;

 private:
  void simulate(std::span<const Scenario> batch, std::initializer_list<Spectator*> others, int least_strides);
  void nominate(const Scenario& scenario, double margin);
  [[nodiscard]] bool candidate_is_ripe() const;
  [[nodiscard]] bool can_confirm() const;
  Scenario plainest_candidate();
  void try_candidate();

  const Model& model_;
  Simulator& simulator_;
  MarginMonitor& monitor_;
  const ScenarioSpace& space_;
  const Search& search_;
  const std::function<bool(const Scenario&)>& confirm_;

  Admission admission_;
  std::vector<Scenario> admitted_;
  Finding finding_;
  double work_left_;
  double spent_ = 0;
  double last_cost_ = 1;
  double scale_ = 0;  ///< The largest margin seen, in size.
  Scenario best_;
  double best_margin_ = HUGE_VAL;

  Scenario candidate_;  ///< The best that `confirm` has not seen.
  double candidate_margin_ = HUGE_VAL;
  std::vector<Scenario> refused_;
  double violating_since_ = 0;
  double next_confirmation_ = 0;
};

}  // namespace nncs
