#pragma once

#include <algorithm>
#include <any>
#include <vector>

#include "runtime/proof/expression/evaluator.h"
#include "runtime/proof/loop/goal.h"

namespace nncs {

/// The trajectories that have gone the same way at each guard, or close enough to be merged.
struct Branch {
  /// What comes next in the current period.
  enum class Phase : std::uint8_t { arrive, control, plant, flow, rest, empty };

  Set set;
  Knowledge knowledge;
  /// The decisions that depend on parameters alone, and so hold in every later period too.
  std::vector<Knowledge::Decision> lasting;
  bool crowded = false;  ///< The open choices of the current assignment are enclosed, as it may fork no more.
  Phase phase = Phase::rest;

  std::vector<GoalState> goals;
  Doubt failure;
  bool forked = false;
  std::vector<Interval> margins;  ///< Of `Problem::guards`, while it is in a `Cover`.
  mutable std::any notes;         ///< The guide's. They are copied with the branch and never read here.

  // Of the current period.
  double reached = 0;           ///< The fraction up to which it is enclosed.
  bool finished = false;        ///< It has got to the next meeting, or the end.
  std::vector<Interval> slots;  ///< [part][state], since the last meeting.
  std::vector<Interval> end;    ///< The states at its end.

  void forget_choices() {
    knowledge.clear();
    knowledge.decisions = lasting;
    crowded = false;
  }
  /// Takes on the goals and decisions of another branch whose trajectories it is to hold as well.
  void stand_for(const Branch& other) {
    merge_goals(goals, other.goals);
    std::erase_if(lasting, [&](const Knowledge::Decision& decision) {
      return std::ranges::find(other.lasting, decision) == other.lasting.end();
    });
  }
  [[nodiscard]] bool settled() const {
    return std::ranges::none_of(goals, [](const GoalState& goal) { return goal.open() || goal.improving; });
  }
};

}  // namespace nncs
