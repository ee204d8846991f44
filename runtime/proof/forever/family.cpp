#include "runtime/proof/forever/family.h"

#include <stdexcept>

#include "runtime/proof/forever/live_rows.h"
#include "runtime/proof/forever/stretch.h"
#include "runtime/proof/loop/workspace.h"

namespace nncs {
namespace {

std::vector<bool> patient_goals(const Model& model) {
  std::vector<bool> patient;
  for (const Goal& goal : endless_goals(model)) {
    const Spec& spec = model.specs[goal.spec];
    patient.push_back(spec.lasting && (goal.refute || is_always_defined(model.graph, spec.condition)));
  }
  return patient;
}

/// An `until` fails for good where its second side never holds.
Model onward_model(Model model, std::int64_t from, std::int64_t periods) {
  for (Spec& spec : model.specs) spec.from = spec.to = {};
  model = with_stretch(std::move(model), from + periods);
  for (Spec& spec : model.specs) {
    spec.from = {from};
    spec.to = model.horizon;
    spec.earliest = spec.latest = {};
    spec.until.reset();
    spec.lasting = false;
  }
  return model;
}

}  // namespace

std::vector<Goal> endless_goals(const Model& model) {
  std::vector<Goal> goals;
  for (std::size_t s = 0; s < model.specs.size(); ++s) {
    const Spec& spec = model.specs[s];
    if (spec.endless) goals.push_back({s, spec.kind == Spec::Kind::eventually});
    if (spec.lasting) goals.push_back({s, true});
  }
  return goals;
}

// At sample 0 a spec would read the inputs' first values, which a cell does not hold.
Onward::Onward(const Model& model, KernelSource& kernels, const Tuning& tuning, std::int64_t first,
               std::int64_t periods)
    : goals(endless_goals(model)),
      patient(patient_goals(model)),
      from(std::max<std::int64_t>(first, 1)),
      model_(onward_model(model, from, periods)),
      problem_(model_, kernels),
      rows_(live_rows(problem_)),
      loop_(problem_, tuning) {
  problem_.open_clock = reads_clock(problem_);
}

std::int64_t Onward::first_arrival() const { return from + (problem_.open_clock ? 1 : 0); }

Family::Family(Onward& onward, Lattice lattice) : onward_(&onward), lattice_(std::move(lattice)) {
  if (!std::ranges::equal(lattice_.axes, onward.rows(), {}, &Lattice::Axis::row))
    throw std::logic_error("a lattice lacks a row that the future depends on");
  const Problem& problem = onward.problem();
  lattice_.regions.assign(problem.model.surfaces.size(), {});
  for (std::size_t s = 0; s < lattice_.regions.size(); ++s) {
    for (Signs left = sign::any; left != 0; left &= ~lattice_.regions[s].back())
      lattice_.regions[s].push_back(problem.triggers.first_region(s, left));
  }
}

std::size_t Family::add(const Box& box) {
  const auto [place, is_new] = numbers_.try_emplace(box, cells_.size());
  if (is_new) cells_.push_back({box});
  return place->second;
}

Family::Passage Family::follow(std::size_t cell, Guide& guide, Lander& lander) const {
  const Problem& problem = onward_->problem();
  Passage passage;
  passage.cell_ = cell;
  // The other rows start at zero, but not exactly, lest an event that sets them seem to change nothing.
  const Interval zero{0, problem.model.events.empty() ? 0 : tiny};
  Task task{
      .goals = onward_->goals, .cell = Box(problem.first_disturbance(), zero), .first_period = onward_->from};

  for (const Interval side : std::span(cells_.at(cell).box).subspan(lattice_.axes.size()))
    task.signs.push_back(static_cast<Signs>(side.lo));

  // No trajectory has a param outside its declared interval.
  const Box declared = problem.initial_box();
  for (std::size_t a = 0; a < lattice_.axes.size(); ++a)
    task.cell[lattice_.axes[a].row] = cells_.at(cell).box.at(a);
  for (std::size_t r = problem.model.states.size(); r < declared.size(); ++r) {
    const bool is_live = std::ranges::binary_search(onward_->rows(), r);
    task.cell[r] = is_live ? intersect(task.cell[r], declared[r]) : declared[r];
  }

  const auto standing = [&](const Box& box) {
    const auto found = numbers_.find(box);
    if (found == numbers_.end()) return Footprint::Standing::fresh;
    return lander.avoids(found->second) ? Footprint::Standing::barred : Footprint::Standing::known;
  };
  task.lookout = [&](const Muster& muster) {
    if (!muster.whole) return false;
    const std::int64_t periods = muster.sample - onward_->from;
    const std::optional<std::size_t> allowance = lander.allowance(periods, muster.branches);
    if (!allowance) return lander.goes_on();
    Footprint footprint(lattice_, standing, *allowance);
    for (const Branch& branch : muster.branches) {
      if (!footprint.add(muster.room.space, branch)) return lander.goes_on();
    }
    std::vector<GoalState> states = muster.branches.front().goals;
    for (const Branch& branch : muster.branches) merge_goals(states, branch.goals);
    passage.landing_ = footprint.cells();
    passage.margins_.assign(states.size(), std::nullopt);
    for (std::size_t g = 0; g < states.size(); ++g) {
      const bool needs_one_instant = onward_->patient[g] && task.goals[g].refute;
      if (needs_one_instant ? states[g].proved : !states[g].doubt) passage.margins_[g] = states[g].margin;
    }
    lander.note_landing(periods, footprint.fresh());
    return lander.goes_on();
  };
  const Findings found = onward_->loop_.follow(task, guide);
  passage.work = found.work;
  if (found.vacuous) {
    passage.landing_ = {cells_[cell].box};
    passage.margins_.assign(task.goals.size(), infinity);
  } else {
    passage.extent_.assign(task.cell.size(), entire);
    for (const std::size_t r : onward_->rows()) passage.extent_[r] = found.cell[r];
  }
  return passage;
}

void Family::enter(Passage passage) {
  std::vector<std::uint32_t> next;
  next.reserve(passage.landing_.size());
  for (const Box& box : passage.landing_) next.push_back(static_cast<std::uint32_t>(add(box)));
  cells_.at(passage.cell_).next = std::move(next);
  cells_[passage.cell_].extent = std::move(passage.extent_);
  cells_[passage.cell_].margins = std::move(passage.margins_);
}

// The largest set of cells that prove the goal and lead only to one another. A trajectory that enters it
// makes one such passage after another, each at least a period long. What has to hold only in the end holds
// also from a cell that leads only to secure ones.
Family::Security Family::secure(std::size_t goal) const {
  Security security{std::vector<bool>(size(), true)};
  std::vector<bool>& secure = security.cells;
  std::vector<std::vector<std::uint32_t>> before(size());
  std::vector<std::uint32_t> pending;
  for (std::uint32_t c = 0; c < size(); ++c) {
    for (const std::uint32_t next : cells_[c].next) before[next].push_back(c);
    if (cells_[c].next.empty() || !cells_[c].margins[goal]) pending.push_back(c);
  }
  std::vector<std::size_t> insecure_next(size());
  while (!pending.empty()) {
    const std::uint32_t c = pending.back();
    pending.pop_back();
    if (!secure[c]) continue;
    secure[c] = false;
    for (const std::uint32_t earlier : before[c]) {
      if (insecure_next[earlier]++ == 0) pending.push_back(earlier);
    }
  }
  for (std::uint32_t c = 0; c < size(); ++c) {
    if (secure[c]) security.margin = std::min(security.margin, *cells_[c].margins[goal]);
    if (!secure[c] && onward_->patient[goal] && !cells_[c].next.empty() && insecure_next[c] == 0)
      pending.push_back(c);
  }
  while (!pending.empty()) {
    const std::uint32_t c = pending.back();
    pending.pop_back();
    secure[c] = true;
    for (const std::uint32_t earlier : before[c]) {
      if (--insecure_next[earlier] == 0) pending.push_back(earlier);
    }
  }
  return security;
}

}  // namespace nncs
