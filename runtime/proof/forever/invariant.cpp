#include "runtime/proof/forever/invariant.h"

#include "runtime/proof/loop/workspace.h"

namespace nncs {

Invariant::Invariant(const Model& model, std::optional<Rest> rest)
    : goals_(endless_goals(model)),
      rest_(std::move(rest)),
      first_input_(model.start_size()),
      rows_(first_input_ + model.inputs.size()),
      berths_(goals_.size()) {}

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

bool Invariant::rests_from(std::span<const double> point, double period) const {
  Box start(rows_, entire);
  for (std::size_t row = 0; row < first_input_; ++row) start[row] = {point[row], point[row]};
  double work = 0;
  return rest_ && rest_->confine(std::move(start), {period, period}, work);
}

GoalState* Invariant::open_state(const Muster& muster, Branch& branch, std::size_t goal) const {
  const auto place = std::ranges::find(muster.task.goals, goals_[goal]);
  if (place == muster.task.goals.end() || !branch.finished) return nullptr;
  GoalState& state = branch.goals[place - muster.task.goals.begin()];
  return state.open() ? &state : nullptr;
}

void Invariant::settle(const Muster& muster, GoalState& state, std::size_t goal, double margin,
                       std::int64_t& last_arrival) {
  const Problem& problem = muster.room.problem;
  state = {.proved = true,
           .margin = problem.model.specs[goals_[goal].spec].lasting ? margin : std::min(state.margin, margin),
           .time = problem.time_at(muster.sample, 0)};
  const std::lock_guard lock(arriving_);
  last_arrival = std::max(last_arrival, muster.sample);
}

/// A condition that is decided throughout the box that the branch stays in, is decided for all time.
void Invariant::receive_at_rest(const Rest& rest, const Muster& muster, Branch& branch) {
  Workspace& room = muster.room;
  const Problem& problem = room.problem;
  Box start(rows_);
  Evaluator& controller = room.read(branch.set, {}, {});
  for (std::size_t row = 0; row < first_input_; ++row) start[row] = branch.set.known[row].range;
  for (std::size_t row = first_input_; row < rows_; ++row) {
    const Evaluation& input = controller.evaluate(problem.controller[row - first_input_]);
    start[row] = input.defined() ? input.bounds.range : entire;
  }
  const std::optional<Box> box = rest.confine(std::move(start), problem.model.period.bounds, room.space.work);
  if (!box) return;
  Leaves leaves;
  leaves.assign(branch.set, {}, false);
  for (std::size_t row = 0; row < rows_; ++row) leaves.values[row] = {{(*box)[row]}};
  Box berth(rows_, entire);
  for (const std::size_t row : rest.live()) berth[row] = (*box)[row];
  Evaluator& evaluator = room.expressions.over(leaves);
  for (std::size_t g = 0; g < goals_.size(); ++g) {
    GoalState* state = open_state(muster, branch, g);
    if (state == nullptr) continue;
    const auto [spec, refute] = goals_[g];
    const Evaluation& condition = evaluator.evaluate(problem.model.specs[spec].condition);
    if (!condition.defined() || condition.truth != (refute ? Truth::no : Truth::yes)) continue;
    settle(muster, *state, g, refute ? -condition.bounds.range.hi : condition.bounds.range.lo,
           berths_[g].last_arrival);
    const std::lock_guard lock(arriving_);
    berths_[g].boxes.insert(berth);
  }
}

bool Invariant::receive(const Muster& muster) {
  for (Branch& branch : muster.branches) {
    for (Haven& haven : havens_) {
      GoalState* state = open_state(muster, branch, haven.goal);
      if (state != nullptr && muster.sample >= haven.from && haven.holds(muster.room.space, branch))
        settle(muster, *state, haven.goal, haven.margin, haven.last_arrival);
    }
    if (rest_ && branch.finished && !branch.settled() &&
        rest_->advice().is_due(muster.sample, muster.room.problem.model.periods()))
      receive_at_rest(*rest_, muster, branch);
  }
  return true;
}

std::optional<Closure> Invariant::closure(const Goal& goal, double period) const {
  const auto place = std::ranges::find(goals_, goal);
  if (place == goals_.end()) return std::nullopt;
  const Berths& berths = berths_[place - goals_.begin()];
  Closure closure{.sets = {berths.boxes.begin(), berths.boxes.end()}, .at_rest = !berths.boxes.empty()};
  std::int64_t last = berths.last_arrival;
  for (const Haven& haven : havens_) {
    if (goals_[haven.goal] != goal || haven.last_arrival == 0) continue;
    closure.sets.insert(closure.sets.end(), haven.extents.begin(), haven.extents.end());
    last = std::max(last, haven.last_arrival);
  }
  closure.time = static_cast<double>(last) * period;
  return last > 0 ? std::optional(closure) : std::nullopt;
}

}  // namespace nncs
