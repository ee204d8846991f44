#include "runtime/proof/loop/cover.h"

namespace nncs {

const Evaluation& Cover::guard_over(const Set& set, std::size_t guard, int spare) {
  // These guards read no clock.
  return room_.expressions.at(set, {}, {.spare = spare}).evaluate(room_.problem.guards[guard]);
}

void Cover::change(Workspace& room, std::vector<Branch>& branches,
                   const std::function<void(Cover&)>& regroup) {
  Cover cover(room, branches);
  for (Branch& branch : branches) {
    branch.margins.resize(room.problem.guards.size());
    for (std::size_t g = 0; g < branch.margins.size(); ++g) {
      const Evaluation& guard = cover.guard_over(branch.set, g, 0);
      branch.margins[g] = guard.defined() ? guard.bounds.range : entire;
    }
  }
  regroup(cover);
  for (std::size_t i = 0; i < branches.size(); ++i) {
    if (cover.joined_[i] && branches[i].phase != Branch::Phase::empty) cover.trim(branches[i]);
  }
  std::erase_if(branches, [](const Branch& branch) { return branch.phase == Branch::Phase::empty; });
}

void Cover::join(std::size_t kept, std::size_t other) {
  Branch& a = branches_.at(kept);
  Branch& b = branches_.at(other);
  if (kept == other || a.phase == Branch::Phase::empty || b.phase == Branch::Phase::empty) return;
  room_.reducer.reduce(room_.space, a.set, room_.budget);
  room_.reducer.reduce(room_.space, b.set, room_.budget);
  nncs::join(room_.space, a.set, b.set);
  merge_goals(a.goals, b.goals);
  for (std::size_t g = 0; g < a.margins.size(); ++g) a.margins[g] = hull(a.margins[g], b.margins[g]);
  std::erase_if(a.lasting, [&](const Knowledge::Decision& decision) {
    return std::ranges::find(b.lasting, decision) == b.lasting.end();
  });
  a.forget_choices();
  joined_[kept] = true;
  b.phase = Branch::Phase::empty;
}

/// A join overshoots. Cutting it back to the hull of what was joined, along the states and the guards, keeps
/// a set that chatters around a guard from growing.
void Cover::trim(Branch& branch) {
  Set& set = branch.set;
  const Row value = room_.spare_rows[0];
  for (std::size_t i = 0; i < room_.problem.model.states.size(); ++i) {
    room_.take_up(set, 1);
    room_.space.copy(value, set[i]);
    cut_along(room_.space, set, value, set.known[i].range);
  }
  for (std::size_t g = 0; g < branch.margins.size(); ++g) {
    room_.take_up(set, 1);
    const Evaluation& guard = guard_over(set, g, 1);
    if (!guard.defined() || !guard.row) continue;
    room_.space.copy(value, guard.row);
    cut_along(room_.space, set, value, -branch.margins[g]);
  }
}

}  // namespace nncs
