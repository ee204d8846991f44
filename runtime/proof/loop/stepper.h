#pragma once

#include <vector>

#include "runtime/proof/loop/monitor.h"

namespace nncs {

/// Takes branches through one period of the closed loop. It owns all the working memory that this needs, and
/// serves one thread at a time.
class Stepper {
 public:
  Stepper(const Problem& problem, Precision precision);
  Stepper(const Stepper&) = delete;
  Stepper& operator=(const Stepper&) = delete;

  Branch start(const RunRequest& request);
  /// Advances the only branch of `branches` through a period. Where it forks, the others are appended.
  void advance(const RunRequest& request, std::vector<Branch>& branches, std::int64_t period);
  void merge(std::vector<Branch>& branches);

  /// The work and the blame since they were last taken.
  double take_work() { return std::exchange(space_.work, 0); }
  void take_blame(std::vector<double>& total);

 private:
  const Evaluation& evaluate_guard(const Set& set, std::size_t guard);
  void set_clock(const Instant& instant);
  void make_room(Set& set, int spare);
  void draw_disturbances(const RunRequest& request, Set& set, std::int64_t period, bool for_plant);
  void forget(Set& set, std::size_t row);
  Evaluation assign(Branch& branch, const std::vector<NodeId>& roots, std::size_t first_row);
  void fork(std::vector<Branch>& branches, std::size_t index, NodeId node, double time);
  Evaluation arrive(const RunRequest& request, Branch& branch, const Instant& now);
  Evaluation control(const RunRequest& request, Branch& branch, const Instant& now);
  Evaluation choose(const RunRequest& request, Branch& branch, const Instant& now);
  void flow(const RunRequest& request, Branch& branch, std::int64_t period);
  void record_step(const RunRequest& request, Branch& branch, std::int64_t period);
  [[nodiscard]] Doubt::Cause reason_to_stop(const RunRequest& request, Branch& branch) const;
  void end_period(const RunRequest& request, Branch& branch, std::int64_t period);
  void emit_shape(const RunRequest& request, std::int64_t slot, double from, double to, int symbols);

  const Problem& problem_;
  const Model& model_;
  int level_;
  int symbol_budget_;
  Space space_;
  Evaluator evaluator_;
  Integrator integrator_;
  Monitor monitor_;
  SymbolReducer reducer_;
  Rows assigned_;
  std::vector<Bounds> assigned_bounds_;
  std::vector<NodeId> next_inputs_;
};

}  // namespace nncs
