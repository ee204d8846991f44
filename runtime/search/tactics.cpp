#include "runtime/search/tactics.h"

#include "runtime/search/merging.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// With these the symbols fill about as many vectors as a small polynomial does. Each level doubles them.
constexpr int base_symbols = 24;
constexpr int symbols_per_row = 4;
/// Enough for the few modes of a real controller. Each level has four times as many.
constexpr std::size_t base_branches = 8;
/// Instants tried per step for an `eventually`. A single start is cheap, and may touch its goal very briefly.
constexpr int base_tries = 24;
constexpr int tries_for_single = 200;

/// A remainder of this many times the set's size is cheaper to cure by splitting than to follow. Smaller
/// pieces get more patience, as splitting has not cured them so far.
constexpr double base_patience = 4;
/// Where splitting is no remedy, the enclosure goes on until its steps are this much shorter than they were,
constexpr double collapsed_steps = 16;
constexpr double last_patience = 8;
/// A thin state's size counts as this share of its value at least, and of the largest state's.
constexpr double share_of_value = 1.0 / 8;
constexpr double share_of_largest = 1e-4;
/// A remainder below this share of the widest that a state has been is no reason for a higher order.
constexpr double negligible_remainder = 1e-3;

/// A plant is stiff if, after a fair number of steps, those still needed would take about ten seconds.
constexpr double fair_steps = 5000;
constexpr double affordable_steps = 4e6;
constexpr double steps_per_period = 100;

struct Notes {
  StepMemory steps;
  double step_count = 0;
  double longest_span = 0;
  std::vector<double> largest_spread;  ///< Per state, so far.
  std::vector<double> largest_size;
};

Notes& notes_of(const Branch& branch) { return *std::any_cast<Notes>(&branch.notes); }

}  // namespace

Tactics::Tactics(const Surroundings& around, Precision precision, bool single)
    : problem_(around.problem),
      stop_(around.stop),
      level_(precision.level),
      means_{.order = precision.order,
             .symbols = problem_.model.settings.symbols.value_or(
                 (base_symbols + symbols_per_row * static_cast<int>(problem_.rows())) << level_),
             .instant_tries = single ? tries_for_single : base_tries << level_,
             .separate_arrivals = level_ > 0},
      policy_(problem_.model, level_, single),
      work_limit_(effort_limit(problem_.model)) {}

Tactics Tactics::for_piece(const Surroundings& around, const Piece& piece, bool full, bool may_split) {
  Tactics tactics(around, piece.hints.precision, around.problem.variables.empty());
  const bool whole = piece.depth == 0;
  tactics.means_.workers = around.workers;
  tactics.means_.polish = whole;
  if (full) tactics.reach_ = whole ? Reach::horizon : Reach::unless_in_doubt;
  if (may_split && !(full && whole)) tactics.patience_ = base_patience + piece.depth;
  return tactics;
}

Tactics Tactics::for_centre(const Surroundings& around, Precision precision, bool full) {
  Tactics tactics(around, precision, true);
  if (full) tactics.reach_ = Reach::horizon;
  return tactics;
}

Tactics Tactics::for_counterexample(const Surroundings& around, Precision precision) {
  Tactics tactics(around, precision, true);
  tactics.means_.polish = true;
  return tactics;
}

Tactics Tactics::for_picture(const Surroundings& around, Precision precision, bool proved) {
  Tactics tactics(around, precision, around.problem.variables.empty());
  tactics.reach_ = Reach::horizon;
  tactics.patience_ = proved ? 0 : base_patience;
  return tactics;
}

std::any Tactics::first_notes() const {
  const std::vector<double> zeros(problem_.model.states.size());
  return Notes{.largest_spread = zeros, .largest_size = zeros};
}

bool Tactics::has_diverged(const Branch& branch) const {
  Notes& notes = notes_of(branch);
  double scale = 0;
  for (std::size_t i = 0; i < notes.largest_size.size(); ++i) {
    const ConstRow row = branch.set[i];
    notes.largest_spread[i] = std::max<double>(notes.largest_spread[i], row.spread());
    notes.largest_size[i] = std::max(notes.largest_size[i], row.spread() + std::abs(row.centre()));
    scale = std::max(scale, notes.largest_size[i]);
  }
  notes.longest_span = std::max(notes.longest_span, notes.step_count > 0 ? notes.steps.span : 0);
  const bool collapsed = collapsed_steps * notes.steps.span < notes.longest_span;
  const double patience = patience_ > 0 ? patience_ : (collapsed ? last_patience : 0);
  // Disturbances and merged branches live in the remainder by right.
  if (patience == 0 || branch.forked || !problem_.model.disturbances.empty()) return false;
  for (std::size_t i = 0; i < notes.largest_size.size(); ++i) {
    const double size =
        std::max({notes.largest_spread[i], share_of_value * notes.largest_size[i], share_of_largest * scale});
    if (branch.set[i].symbol_norm() > patience * size) return true;
  }
  return false;
}

bool Tactics::is_stiff(const Branch& branch) const {
  const Notes& notes = notes_of(branch);
  const auto periods = static_cast<double>(problem_.model.periods());
  // A small effort ends in the work limit, which does not blame the plant.
  const double effort = std::max(problem_.model.settings.effort, 1.0);
  return notes.step_count > fair_steps * effort &&
         periods / notes.steps.span > effort * (affordable_steps + steps_per_period * periods);
}

Doubt::Cause Tactics::reason_to_stop(const Branch& branch, double work) const {
  if (has_diverged(branch)) return Doubt::Cause::diverged;
  if (is_stiff(branch)) return Doubt::Cause::stiff;
  if (work > work_limit_) return Doubt::Cause::effort;
  return stop_ && stop_() ? Doubt::Cause::stopped : Doubt::Cause::none;
}

bool Tactics::wants_more(const Branch& branch) const {
  const auto in_doubt = [](const GoalState& goal) { return static_cast<bool>(goal.doubt); };
  return reach_ == Reach::horizon ||
         (reach_ == Reach::unless_in_doubt && std::ranges::none_of(branch.goals, in_doubt));
}

bool Tactics::choose_step(const Branch& branch, StepProver& prover) const {
  return nncs::choose_step(prover, policy_, notes_of(branch).steps);
}

void Tactics::note_step(const Branch& branch, const Step& finished) const {
  Notes& notes = notes_of(branch);
  notes.step_count += 1;
  notes.steps.errors = finished.errors();
}

void Tactics::review(std::span<const Branch> branches) {
  if (branches.empty()) return;
  const Branch& branch = branches.front();
  const std::vector<double>& largest = notes_of(branch).largest_spread;
  double looseness = 0;
  bool loose = false;
  for (std::size_t i = 0; i < largest.size(); ++i) {
    const ConstRow row = branch.set[i];
    looseness += (row.symbol_norm() + row.radius()) / (largest[i] + row.spread() + 1e-20);
    loose =
        loose || row.symbol_norm() > std::max<double>(row.spread(), negligible_remainder * largest[i] + 1e-9);
  }
  looseness_.push_back(looseness);
  ends_loose_ = loose && !branch.forked && problem_.model.disturbances.empty();
}

void Tactics::regroup(Cover& cover) { merge_branches(cover, problem_, base_branches << (2 * level_)); }

}  // namespace nncs
