#include "runtime/proof/forever/invariant.h"

#include "runtime/proof/loop/workspace.h"

namespace nncs {

Invariant::Invariant(const Model& model) : goals_(endless_goals(model)) {}

void Invariant::adopt(const Family& family) {
  for (std::size_t g = 0; g < goals_.size(); ++g) {
    const Family::Security security = family.secure(g);
    Haven haven{.goal = g,
                .lattice = family.lattice(),
                .from = family.onward().first_arrival(),
                .margin = security.margin};
    for (std::size_t c = 0; c < family.size(); ++c) {
      if (!security.cells[c]) continue;
      const Box& box = *haven.cells.insert(family.box(c)).first;
      if (!family.extent(c).empty()) haven.extents.push_back(family.extent(c));
      haven.hull.resize(haven.lattice.axes.size(), {infinity, -infinity});
      for (std::size_t a = 0; a < haven.hull.size(); ++a) haven.hull[a] = hull(haven.hull[a], box[a]);
    }
    if (!haven.cells.empty()) havens_.push_back(std::move(haven));
  }
}

bool Invariant::holds(std::size_t goal, std::span<const double> point, std::int64_t sample) const {
  return std::ranges::any_of(havens_, [&](const Haven& haven) {
    if (haven.goal != goal || sample < haven.from) return false;
    const std::optional<Box> cell = haven.lattice.cell_at(point);
    return cell && haven.cells.contains(*cell);
  });
}

bool Invariant::Haven::holds(Space& space, const Branch& branch) const {
  for (std::size_t a = 0; a < hull.size(); ++a) {
    const Interval range = branch.set.known[lattice.axes[a].row].range;
    if (!(hull[a].lo <= range.lo && range.hi <= hull[a].hi)) return false;
  }
  const auto standing = [&](const Box& box) {
    return cells.contains(box) ? Footprint::Standing::known : Footprint::Standing::barred;
  };
  return Footprint(lattice, standing, 0).add(space, branch);
}

bool Invariant::receive(const Muster& muster) {
  for (Branch& branch : muster.branches) {
    for (Haven& haven : havens_) {
      const auto goal = std::ranges::find(muster.task.goals, goals_[haven.goal]);
      if (goal == muster.task.goals.end() || !branch.finished || muster.sample < haven.from) continue;
      GoalState& state = branch.goals[goal - muster.task.goals.begin()];
      if (!state.open() || !haven.holds(muster.room.space, branch)) continue;
      const Problem& problem = muster.room.problem;
      state = {.proved = true,
               .margin = problem.model.specs[goal->spec].lasting ? haven.margin
                                                                 : std::min(state.margin, haven.margin),
               .time = problem.time_at(muster.sample, 0)};
      const std::lock_guard lock(arriving_);
      haven.last_arrival = std::max(haven.last_arrival, muster.sample);
    }
  }
  return true;
}

std::vector<Box> Invariant::sets_used(const Goal& goal) const {
  std::vector<Box> sets;
  for (const Haven& haven : havens_) {
    if (goals_[haven.goal] == goal && haven.last_arrival > 0)
      sets.insert(sets.end(), haven.extents.begin(), haven.extents.end());
  }
  return sets;
}

std::int64_t Invariant::last_arrival(const Goal& goal) const {
  std::int64_t last = 0;
  for (const Haven& haven : havens_)
    last = std::max(last, goals_[haven.goal] == goal ? haven.last_arrival : 0);
  return last;
}

}  // namespace nncs
