#pragma once

#include <algorithm>
#include <any>
#include <vector>

#include "model/triggers.h"
#include "runtime/proof/expression/evaluator.h"
#include "runtime/proof/loop/goal.h"

namespace nncs {

/// Where a branch's trajectories are among the events.
struct Standing {
  /// Per surface, the signs that they may have. One that has just left a surface has its new sign already.
  std::vector<Signs> signs;
  /// Per surface, the signs before the change that the events have yet to react to; none if it is unchanged.
  std::vector<Signs> before;
  std::vector<bool> pending;  ///< Per event: it is to fire at this instant.
  Interval due;               ///< The fraction that a set that lags has to get to.
  double stride = 0;          ///< Of the last step that all took together.
  int jumps = 0;              ///< Since the last such step in which none could fire.
};

/// The fractions that a branch's trajectories pass in a step, which they start up to `spread` later than it
/// says.
struct Passage {
  Interval window;
  double spread = 0;

  /// The part of the step in which they may be at these fractions.
  [[nodiscard]] Interval within(Interval span, Interval fractions) const {
    return {std::clamp(add_down(fractions.lo, -spread), span.lo, span.hi),
            std::clamp(fractions.hi, span.lo, span.hi)};
  }
};

/// The trajectories that have gone the same way at each guard, or close enough to be merged.
struct Branch {
  /// What comes next in the current period.
  enum class Phase : std::uint8_t { arrive, control, react, fire, plant, flow, rest, empty };

  Set set;
  Knowledge knowledge;
  /// The decisions that depend on parameters alone, and so hold in every later period too.
  std::vector<Knowledge::Decision> lasting;
  bool crowded = false;  ///< The open choices of the current assignment are enclosed, as it may fork no more.
  Phase phase = Phase::rest;

  Standing standing;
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
    for (std::size_t s = 0; s < standing.signs.size(); ++s) standing.signs[s] |= other.standing.signs[s];
    std::erase_if(lasting, [&](const Knowledge::Decision& decision) {
      return std::ranges::find(other.lasting, decision) == other.lasting.end();
    });
  }
  [[nodiscard]] bool settled() const {
    return std::ranges::none_of(goals, [](const GoalState& goal) { return goal.open() || goal.improving; });
  }
};

}  // namespace nncs
