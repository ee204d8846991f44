#include "runtime/proof/loop/goal.h"

#include <algorithm>

namespace nncs {

void merge_goals(std::vector<GoalState>& goals, const std::vector<GoalState>& other) {
  for (std::size_t g = 0; g < goals.size(); ++g) {
    GoalState& goal = goals[g];
    if (other[g].doubt && (!goal.doubt || other[g].doubt.time < goal.doubt.time)) goal = other[g];
    goal.sides = (goal.proved ? ~0U : goal.sides) & (other[g].proved ? ~0U : other[g].sides);
    goal.proved = goal.proved && other[g].proved;
    goal.improving = goal.improving && other[g].improving;
    goal.margin = std::min(goal.margin, other[g].margin);
    goal.time = std::max(goal.time, other[g].time);
    if (other[g].waiting)
      goal.waiting = std::min(goal.waiting.value_or(*other[g].waiting), *other[g].waiting);
  }
}

}  // namespace nncs
