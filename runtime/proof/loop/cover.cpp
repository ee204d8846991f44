#include "runtime/proof/loop/cover.h"

namespace nncs {
namespace {

/// Within a period, the plant's choices are made once.
bool can_merge(const Branch& a, const Branch& b) {
  return a.phase != Branch::Phase::empty && a.phase == b.phase &&
         (a.phase == Branch::Phase::rest || a.knowledge.decisions == b.knowledge.decisions);
}

void merge_into(Branch& kept, const Branch& other) {
  kept.stand_for(other);
  kept.knowledge.facts.clear();
  if (kept.phase == Branch::Phase::rest) kept.forget_choices();
}

/// With the bounds alone in its rows.
Branch cell_for(Space& space, const Grid::Region& region, const std::vector<Branch>& members) {
  Branch cell = members[region.members.front()];
  for (std::uint32_t m : std::span(region.members).subspan(1)) {
    merge_into(cell, members[m]);
    for (std::size_t r = 0; r < cell.set.size(); ++r)
      cell.set.known[r] = hull(cell.set.known[r], members[m].set.known[r]);
  }
  space.use_symbols(cell.set.symbols);
  for (std::size_t r = 0; r < cell.set.size(); ++r) space.set_constant(cell.set[r], cell.set.known[r].range);
  cell.forked = true;
  cell.margins.clear();
  space.work += 1000 + 0.2 * static_cast<double>(cell.set.rows.size()) +
                20.0 * static_cast<double>(region.members.size() * cell.set.size());
  return cell;
}

}  // namespace

const Evaluation& Cover::guard_over(const Set& set, std::size_t guard, int spare) {
  // These guards read no clock.
  return room_.expressions.at(set, {}, {.spare = spare}).evaluate(room_.problem.guards[guard]);
}

void Cover::change(Workspace& room, std::vector<Branch>& branches,
                   const std::function<void(Cover&)>& regroup) {
  Cover cover(room, branches);
  regroup(cover);
  std::ranges::sort(cover.joined_);
  cover.joined_.erase(std::ranges::unique(cover.joined_).begin(), cover.joined_.end());
  for (std::size_t i : cover.joined_) {
    if (branches[i].phase != Branch::Phase::empty) cover.trim(branches[i]);
  }
  std::erase_if(branches, [](const Branch& branch) { return branch.phase == Branch::Phase::empty; });
  for (Branch& branch : branches) branch.margins.clear();
}

void Cover::measure_margins() {
  for (Branch& branch : branches_) {
    while (branch.phase != Branch::Phase::empty && branch.margins.size() < room_.problem.guards.size()) {
      const Evaluation& guard = guard_over(branch.set, branch.margins.size(), 0);
      branch.margins.push_back(guard.defined() ? guard.bounds.range : entire);
    }
  }
}

std::vector<std::size_t> Cover::live_rows() const {
  const Problem& problem = room_.problem;
  const bool held = std::ranges::count(branches_, Branch::Phase::flow, &Branch::phase) > 0;
  std::vector<std::size_t> rows;
  for (std::size_t r = 0; r < problem.first_disturbance(); ++r) {
    if (r < problem.first_input() || held || problem.is_memory[r - problem.first_input()]) rows.push_back(r);
  }
  return rows;
}

void Cover::join(std::size_t kept, std::size_t other) {
  Branch& a = branches_.at(kept);
  Branch& b = branches_.at(other);
  const int symbols = joined_symbols(room_.budget, room_.space.layout().variables);
  if (kept == other || !can_merge(a, b) || symbols > room_.space.capacity()) return;
  room_.reducer.reduce(room_.space, a.set, room_.budget);
  room_.reducer.reduce(room_.space, b.set, room_.budget);
  nncs::join(room_.space, a.set, b.set);
  a.margins.resize(std::min(a.margins.size(), b.margins.size()));
  for (std::size_t g = 0; g < a.margins.size(); ++g) a.margins[g] = hull(a.margins[g], b.margins[g]);
  merge_into(a, b);
  joined_.push_back(kept);
  b.phase = Branch::Phase::empty;
}

void Cover::redraw(const std::vector<std::vector<std::size_t>>& groups, Draughtsman& draughtsman) {
  std::vector<std::size_t> rows = live_rows();
  std::erase_if(rows, [&](std::size_t r) {
    const auto exact = [&](const Branch& b) {
      return b.phase == Branch::Phase::empty || is_exact(b.set.known[r]);
    };
    const auto bounded = [&](const Branch& b) {
      return b.phase == Branch::Phase::empty || b.set[r].magnitude() < largest_magnitude;
    };
    return std::ranges::all_of(branches_, exact) || !std::ranges::all_of(branches_, bounded);
  });
  if (rows.empty()) return;
  Grid grid(std::move(rows));
  std::vector<Branch> members;
  for (const std::vector<std::size_t>& group : groups) {
    const std::size_t first = members.size();
    for (std::size_t i : group) {
      Branch& branch = branches_.at(i);
      if (!can_merge(branch, members.size() > first ? members[first] : branch)) continue;
      grid.add(room_.space, branch.set, members.size() == first);
      members.push_back(std::exchange(branch, {.phase = Branch::Phase::empty}));
    }
  }
  draughtsman.cut(grid);
  const std::size_t first = branches_.size();
  const std::size_t count = grid.regions().size();
  branches_.resize(first + count, {.phase = Branch::Phase::empty});
  std::vector<double> work(std::clamp<std::size_t>(room_.space.tuning().most_tasks, 1, count / 16 + 1));
  const auto draw_some = [&](std::size_t task) {
    Space space = room_.space;
    space.work = 0;
    for (std::size_t r = task * count / work.size(); r < (task + 1) * count / work.size(); ++r) {
      const Grid::Region& region = grid.regions()[r];
      if (region.members.empty()) continue;
      branches_[first + r] = cell_for(space, region, members);
      grid.draw(space, region, draughtsman.shear(grid, region), branches_[first + r].set);
    }
    work[task] = space.work;
  };
  for_each_task(room_.guide->means().workers, work.size(), draw_some);
  for (double part : work) spend(part);
  spend(grid.work);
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
