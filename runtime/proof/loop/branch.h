#pragma once

#include <vector>

#include "runtime/proof/expression/evaluator.h"
#include "runtime/proof/loop/run.h"
#include "runtime/proof/plant/step_planner.h"

namespace nncs {

/// The trajectories that have gone the same way at each guard, or close enough to be merged.
struct Branch {
  /// What comes next in the current period.
  enum class Phase : std::uint8_t { arrive, control, choose, flow, rest, empty };

  Set set;
  Knowledge knowledge;
  /// The decisions that depend on parameters alone, and so hold in every later period too.
  std::vector<Knowledge::Decision> lasting;
  bool crowded = false;  ///< The open choices of the current assignment are enclosed, as it may fork no more.
  Phase phase = Phase::control;
  StepMemory steps;
  std::vector<GoalState> goals;
  Doubt failure;
  bool forked = false;
  bool joined = false;            ///< At the end of this period.
  std::vector<Interval> margins;  ///< Of `Problem::guards`, while branches are merged.
  double step_count = 0;
  double longest_span = 0;
  std::vector<double> largest_spread;  ///< Per state, so far.
  std::vector<double> largest_size;

  // Of the current period.
  double reached = 0;  ///< The fraction up to which it is enclosed.
  bool finished = false;
  std::vector<Interval> slots;  ///< [part][state]
  std::vector<Interval> end;    ///< The states at its end.

  void forget_choices() {
    knowledge.clear();
    knowledge.decisions = lasting;
    crowded = false;
  }
  [[nodiscard]] bool has_more_to_do(const RunRequest& request) const {
    const bool in_doubt =
        std::ranges::any_of(goals, [](const GoalState& goal) { return static_cast<bool>(goal.doubt); });
    return !settled() || (request.to_horizon && !(in_doubt && request.unless_in_doubt));
  }
  [[nodiscard]] bool settled() const {
    return std::ranges::none_of(goals, [](const GoalState& goal) { return goal.open() || goal.improving; });
  }
};

/// Adds what another branch found: a goal is proved only if it is on both.
void merge_goals(std::vector<GoalState>& goals, const std::vector<GoalState>& other);

/// Joins branches that lie close, and then the closest ones until at most `limit` are left.
void merge_branches(std::vector<Branch>& branches, std::size_t limit, const Problem& problem, Space& space,
                    SymbolReducer& reducer, int symbol_budget);

}  // namespace nncs
