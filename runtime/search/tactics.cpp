#include "runtime/search/tactics.h"

#include <ranges>

#include "runtime/search/cover/cutting.h"
#include "runtime/search/cover/merging.h"
#include "runtime/search/cover/thinning.h"
#include "runtime/search/cover/weighing.h"
#include "runtime/search/leap_control.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// With these the symbols fill about as many vectors as a small polynomial does. Each level doubles them.
constexpr int base_symbols = 24;
constexpr int symbols_per_row = 4;
/// Thinning takes time by the cube of the rows.
constexpr std::size_t most_thinned_at_first = 24;
constexpr std::size_t most_thinned_rows = 64;
/// Rounding in float32 adds symbols in every period, which no cut shrinks and which wrap if they are boxed
/// early.
constexpr int least_level_with_rounding = 2;
/// A set that needs cutting is limited by its errors, so its pieces win back more than the longer rows cost.
constexpr int least_level_of_parts = 1;
/// Few plants have more common parts that are worth a symbol in each step.
constexpr int shared_symbols = 8;
/// Enough for the few modes of a real controller. Each level has four times as many.
constexpr std::size_t base_branches = 8;
/// Merging is quadratic in the branches, so they stop growing at this level.
constexpr std::size_t most_forks = 128;
constexpr int finest_level = 2;
constexpr std::array<TileBudget, max_level + 1> tiles_by_level{
    {{}, {32, 0.1, 0.02}, {256, 0.1, 0.02}, {2048, 0.04, 0.006}, {16384, 0.01, 0.001}}};
/// Cutting the states does not shrink the noise at a network's inputs, so a finer cover gets more tiles too.
constexpr int cells_per_tile = 4;
constexpr int most_tiles_per_cell = 512;
/// With more, no affordable number of tiles halves each of them even once.
constexpr int most_tiled_noises = 14;
/// Instants tried per step for an `eventually`. A single start is cheap, and may touch its goal very briefly.
constexpr int base_tries = 24;
constexpr int tries_for_single = 200;

/// A remainder of this many times the set's size is cheaper to cure by splitting than to follow. Smaller
/// pieces get more patience, as splitting has not cured them so far.
constexpr double base_patience = 4;
constexpr double patience_per_cut = 0.25;
/// A counterexample that is proved is followed to the next sample for a better margin, unless that takes
/// more.
constexpr double work_to_polish = 2e7;
/// An early remainder has longer to feed on itself, so at first a part of the set gets this share of that.
constexpr double early_patience = 0.4;
/// Most boxes of a map that fail are at a border, and have to be halved anyway. With no horizon, an instant
/// that few tries miss is mostly made up for by a box that is decided.
constexpr double region_patience = 1;
constexpr int region_tries = 6;
/// Where splitting is no remedy, the enclosure goes on until its steps are this much shorter than they were,
constexpr double collapsed_steps = 16;
constexpr double last_patience = 8;
/// A thin state's size counts as this share of its value at least, and of the largest state's.
constexpr double share_of_value = 1.0 / 8;
constexpr double share_of_largest = 1e-4;
/// A remainder below this share of the widest that a state has been is no reason for a higher order.
constexpr double negligible_remainder = 1e-3;
/// A value that is known for certain counts as spread by this share, so that its rounding is no error to
/// speak of.
constexpr double least_spread = 1e-4;

/// A plant is stiff if, after a fair number of steps, those still needed would take about ten seconds.
constexpr double fair_steps = 5000;
constexpr double affordable_steps = 4e6;
constexpr double steps_per_period = 100;

/// Each step of a set that straddles an event adds a branch, so the branches meet after a few.
constexpr double steps_per_meeting = 8;
constexpr double steps_per_quiet_meeting = 48;
constexpr double straddling_steps = 1.5;
constexpr double fewest_meetings = 32;
constexpr double growth_after_event = 4;

/// The steps of a `floor` that are worth a fork each, and the ways of all floors together. Each level doubles
/// both.
constexpr int base_steps = 4;
constexpr int base_step_ways = 16;

/// Many quantised or finite noises would use up the forks, and gain little from them.
ForkLimits fork_limits(const Problem& problem, int level) {
  double floors = 0;
  double choices = 0;
  for (const Node& node : problem.model.graph.nodes) {
    if (node.op == Op::floor) ++floors;
    if (node.op == Op::disturbance && !problem.model.variable_of(node).choices.empty()) ++choices;
  }
  const auto each = [](double all, double count) {
    return static_cast<int>(count > 1 ? std::pow(all + 0.5, 1 / count) : all);
  };
  return {std::min(base_steps << level, each(base_step_ways << level, floors)),
          each(most_forks - 1, choices)};
}

struct Notes {
  StepMemory steps;
  double step_count = 0;
  double longest_span = 0;
  bool lagged = false;
  Bend bend;
  std::vector<double> largest_spread;  ///< Per state, so far.
  std::vector<double> largest_size;
  std::vector<double> rightful_noise;
};

bool has_rounding(const Model& model) { return std::ranges::any_of(model.networks, &Network::is_float32); }

/// Whether the loop is fed with errors that no Taylor model follows.
bool has_noise(const Model& model) { return !model.disturbances.empty() || has_rounding(model); }

double share_of(double error, ConstRow row) {
  return error / (row.spread() + row.symbol_norm() + row.radius() + least_spread * row.magnitude() + tiny);
}

Notes& notes_of(const Branch& branch) { return *std::any_cast<Notes>(&branch.notes); }

/// The root mean square, as the few cells in a steep part matter most.
Bend take_typical_bend(std::span<const Branch> cells) {
  Bend squares;
  for (const Branch& cell : cells) {
    const Bend bend = std::exchange(notes_of(cell).bend, {});
    squares.states += bend.states * bend.states;
    squares.inputs += bend.inputs * bend.inputs;
  }
  const auto count = static_cast<double>(cells.size());
  return {std::sqrt(squares.states / count), std::sqrt(squares.inputs / count)};
}

int symbols_at(const Problem& problem, int level) {
  return problem.model.settings.symbols.value_or(
      (base_symbols + symbols_per_row * static_cast<int>(problem.rows()))
      << std::max(level, has_rounding(problem.model) ? least_level_with_rounding : 0));
}

}  // namespace

Tactics::Tactics(const Surroundings& around, Precision precision, bool single, bool is_part)
    : problem_(around.problem),
      stop_(around.stop),
      precision_(precision),
      kept_branches_(base_branches << (2 * std::min(precision.level, finest_level))),
      means_{.order = precision.order,
             .symbols = symbols_at(problem_, std::max(precision.level, is_part ? least_level_of_parts : 0)),
             .shared_symbols = shared_symbols,
             .instant_tries = single ? tries_for_single : base_tries << precision.level,
             .separate_arrivals = precision.level > 0 || precision.cover > 0,
             .joins = problem_.may_branch || precision.level > 0,
             .lags_on = precision.order > 1 && precision.level == 0 && precision.cover == 0,
             .most_branches = most_forks,
             .ways = fork_limits(problem_, precision.level)},
      policy_(problem_.model, precision.level, single),
      work_limit_(effort_limit(problem_.model)),
      is_part_(is_part) {
  if (precision.cover <= 0) {
    tile_with(tiles_by_level.at(precision.level));
  } else if (problem_.series.opaque.empty()) {
    // A network in the plant would be tiled in every step, where more cells do as much for less.
    tile_with({std::min((1 << precision.cover) / cells_per_tile, most_tiles_per_cell),
               tiles_by_level[1].of_residual, tiles_by_level[1].of_spread});
  }
}

void Tactics::tile_with(TileBudget budget) {
  const Model& model = problem_.model;
  if (budget.tiles == 0 || model.networks.empty() ||
      std::ranges::count(problem_.is_noise, true) > most_tiled_noises)
    return;
  tiler_.emplace(model, budget, stop_);
  // A kink gains nothing from a higher order.
  const bool smooth = std::ranges::all_of(model.networks, [](const Network& network) {
    return std::ranges::count(network.activations, Activation::Kind::relu, &Activation::kind) == 0;
  });
  means_.tile_order = smooth ? precision_.order : std::min(precision_.order, cell_order(model));
  if (model.settings.order) means_.tile_order = precision_.order;
}

void Tactics::plan_cover(const Piece* piece) {
  if (precision_.cover == 0) return;
  means_.joins = false;
  const double patches = tiler_ ? tiler_->use_patches(problem_, means_.tile_order) : 0;
  means_.pays_for_patches = patches > 0;
  // Fewer cells than patches would save nothing, and stray to more of them.
  const int finer = std::max(std::ilogb(patches + 1) - first_cover, 0);
  flight_.emplace(problem_, std::min(precision_.cover + finer, max_cover), piece, stop_);
}

Tactics Tactics::for_piece(const Surroundings& around, const Piece& piece, bool full, bool may_split) {
  const bool whole = piece.depth == 0;
  Tactics tactics(around, piece.hints.precision, around.problem.variables.empty(), !whole);
  tactics.is_whole_ = whole;
  tactics.means_.workers = around.workers;
  tactics.means_.polish = whole && !piece.is_scout;
  tactics.plan_cover(&piece);
  // Most specs are decided by their first try, for which these would only be longer rows.
  if (whole && !piece.is_scout && piece.hints.tries == 0) tactics.means_.shared_symbols = 0;
  if (full)
    tactics.reach_ =
        whole && (!piece.is_scout || piece.aims.back().open) ? Reach::horizon : Reach::unless_in_doubt;
  if (may_split && !(full && whole)) tactics.patience_ = base_patience + patience_per_cut * piece.depth;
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
  if (precision.level == 0) tactics.means_.shared_symbols = 0;
  return tactics;
}

Tactics Tactics::for_passage(const Surroundings& around, Precision precision, double allowance) {
  Tactics tactics(around, precision, false);
  tactics.work_limit_ = allowance;
  tactics.reach_ = Reach::horizon;
  return tactics;
}

Tactics Tactics::for_region(const Surroundings& around, Precision precision) {
  Tactics tactics(around, precision, around.problem.variables.empty());
  if (around.problem.variables.empty()) return tactics;
  tactics.patience_ = region_patience;
  if (around.problem.model.forever) tactics.means_.instant_tries = region_tries;
  return tactics;
}

Tactics Tactics::for_picture(const Surroundings& around, const Leaf& leaf) {
  const bool is_part = leaf.start != around.problem.initial_box() || !leaf.slabs.empty();
  Tactics tactics(around, {leaf.order, leaf.level, leaf.cover}, around.problem.variables.empty(), is_part);
  tactics.reach_ = Reach::horizon;
  tactics.patience_ = leaf.proved ? 0 : base_patience;
  tactics.plan_cover(nullptr);
  return tactics;
}

Tactics Tactics::for_probe(const Surroundings& around, int order, Relief relief, double allowance) {
  Tactics tactics(around, {order}, false);
  tactics.work_limit_ = allowance;
  if (relief == Relief::networks) tactics.tile_with(tiles_by_level[2]);
  if (relief == Relief::guards) tactics.kept_branches_ = most_forks;
  return tactics;
}

Means Tactics::means() const {
  Means means = means_;
  if (tiler_) means.tiler = &*tiler_;
  return means;
}

void Tactics::plan_absorption(Space& space, const Set& set, int target, std::vector<Absorption>& plan) const {
  if (problem_.rows() > (precision_.level > 0 ? most_thinned_rows : most_thinned_at_first)) return;
  // Beside a network's first errors, reductions hardly count.
  const Model& model = problem_.model;
  if (precision_.level > 0 || !problem_.series.opaque.empty() || model.networks.empty() ||
      (!model.disturbances.empty() && flight_))
    plan_thinning(space, set, target, plan);
}

std::optional<int> Tactics::where_to_cut(const Space& space, const Branch& branch, NodeId undefined) const {
  if (undefined != no_node) {
    if (precision_.level == 0 && precision_.cover == 0) return std::nullopt;
    return widest_coordinate(space, branch.set, rows_behind(problem_, {undefined}, false));
  }
  return flight_ ? flight_->where_to_cut(space, branch.set) : std::nullopt;
}

std::vector<double> Tactics::weigh(Space& space, std::span<const Term> terms) const {
  return separating_weights(space, terms);
}

int Tactics::where_to_halve(Space& space, std::span<const Term> terms) const {
  return variable_to_halve(space, terms);
}

double Tactics::next_meeting(double from) {
  const double parts = std::round((1 - from) / meeting_span_);
  return std::min(parts > 1 ? from + (1 - from) / parts : 1, flight_ ? flight_->next_meeting(from) : 1);
}

std::any Tactics::first_notes() const {
  const std::vector<double> zeros(problem_.model.states.size());
  return Notes{.largest_spread = zeros, .largest_size = zeros, .rightful_noise = zeros};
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
  // A switching surface shortens the steps of any set.
  const bool collapsed = notes.steps.jumps == 0 && collapsed_steps * notes.steps.span < notes.longest_span;
  // Disturbances and merged branches live in the remainder by right, as far as they did with long steps.
  const bool noisy = branch.forked || has_noise(problem_.model) || problem_.series.switches;
  if (noisy && (notes.steps.jumps > 0 || 2 * notes.steps.span > notes.longest_span)) {
    for (std::size_t i = 0; i < notes.largest_size.size(); ++i)
      notes.rightful_noise[i] = std::max<double>(notes.rightful_noise[i], branch.set[i].symbol_norm());
  }
  // Errors that level off, as those of a bounded activation do, may leave room enough.
  const std::size_t n = looseness_.size();
  const bool levels_off =
      is_whole_ && n > 2 && looseness_[n - 1] + looseness_[n - 3] <= 2 * looseness_[n - 2];
  const double way = std::min(static_cast<double>(n) / static_cast<double>(problem_.model.periods()), 1.0);
  const double share = is_part_ ? std::lerp(early_patience, 1, way * way) : 1;
  const double patience =
      patience_ > 0 && !noisy && !levels_off ? share * patience_ : (collapsed ? last_patience : 0);
  if (patience == 0) return false;
  for (std::size_t i = 0; i < notes.largest_size.size(); ++i) {
    const double size = std::max({notes.largest_spread[i], notes.rightful_noise[i],
                                  share_of_value * notes.largest_size[i], share_of_largest * scale});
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
         periods / notes.steps.pace() > effort * (affordable_steps + steps_per_period * periods);
}

Doubt::Cause Tactics::reason_to_stop(const Branch& branch, double work) const {
  if (has_diverged(branch)) return Doubt::Cause::diverged;
  if (is_stiff(branch)) {
    // Steps that a wide enclosure has shortened say nothing about the plant.
    const Notes& notes = notes_of(branch);
    const auto is_wide = [&](std::size_t i) { return branch.set[i].symbol_norm() > notes.largest_size[i]; };
    const bool swollen =
        collapsed_steps * notes.steps.span < notes.longest_span &&
        std::ranges::any_of(std::views::iota(std::size_t{0}, notes.largest_size.size()), is_wide);
    return swollen ? Doubt::Cause::diverged : Doubt::Cause::stiff;
  }
  if (flight_ && flight_->is_adrift()) return Doubt::Cause::adrift;
  const bool only_polishes =
      means_.polish && !is_whole_ && std::ranges::all_of(branch.goals, &GoalState::proved);
  if (work > (only_polishes ? work_to_polish : work_limit_)) return Doubt::Cause::effort;

  return stop_ && stop_() ? Doubt::Cause::stopped : Doubt::Cause::none;
}

bool Tactics::wants_more(const Branch& branch) const {
  const auto in_doubt = [](const GoalState& goal) { return static_cast<bool>(goal.doubt); };
  return reach_ == Reach::horizon ||
         (reach_ == Reach::unless_in_doubt && std::ranges::none_of(branch.goals, in_doubt));
}

bool Tactics::choose_step(const Branch& branch, StepProver& prover) const {
  StepMemory& memory = notes_of(branch).steps;
  // After an event, the plant may allow far longer steps.
  if (std::exchange(notes_of(branch).lagged, branch.set.lags) && !branch.set.lags)
    memory.span *= growth_after_event;
  memory.span = std::min(memory.span, longest_step_);
  if (!choose_leap(prover, policy_, memory, stop_) && !nncs::choose_step(prover, policy_, memory))
    return false;
  const Deviation& deviation = prover.plan().deviation;
  if (!flight_) return true;
  double bend = 0;
  for (std::size_t i = 0; i < memory.errors.size(); ++i) {
    const double rest = deviation.any() ? deviation.rest(i) : UpperBound();
    bend = std::max(bend,
                    share_of(memory.errors[i] * (prover.plan().to - branch.reached) + rest, branch.set[i]));
  }
  notes_of(branch).bend.states += bend;
  return true;
}

void Tactics::note_step(const Branch& branch, const Step& finished) const {
  Notes& notes = notes_of(branch);
  notes.step_count += 1;
  note_errors(branch.set, finished, policy_, notes.steps);
}

void Tactics::note_values(const Space& space, const Branch& branch, std::span<const std::uint32_t> rows,
                          int first_fresh) const {
  if (!flight_) return;
  double bend = 0;
  for (const std::uint32_t r : rows) {
    const ConstRow row = branch.set[r];
    double error = row.radius();
    for (int s = first_fresh; s < branch.set.symbols; ++s) error += std::abs(row.symbols(space.layout())[s]);
    bend = std::max(bend, share_of(error, row));
  }
  Bend& so_far = notes_of(branch).bend;
  (!rows.empty() && rows[0] < problem_.first_input() ? so_far.states : so_far.inputs) += bend;
}

/// What has just crossed may be far faster than what is about to. It is followed from the crossing to the end
/// of that step, which had better be no longer than its own.
void Tactics::pace_events(std::span<const Branch> branches) {
  double pace = 1;
  for (const Branch& branch : branches) pace = std::min(pace, notes_of(branch).steps.pace());
  const bool straddles = branches.size() > regrouped_;
  if (straddles) longest_step_ = straddling_steps * pace;
  meeting_span_ = std::min({1.0, (straddles ? steps_per_meeting : steps_per_quiet_meeting) * pace,
                            static_cast<double>(problem_.model.periods()) / fewest_meetings});
}

void Tactics::review(std::span<const Branch> branches) {
  if (branches.empty()) return;
  meeting_span_ = 1;
  longest_step_ = 1;
  if (!problem_.model.events.empty() && branches.size() > 1) pace_events(branches);
  const Branch& branch = branches.front();
  if (flight_ && branch.phase == Branch::Phase::rest) flight_->note_period(branches);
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
  ends_loose_ = loose && !branch.forked && !has_noise(problem_.model);
}

void Tactics::regroup(Cover& cover) {
  if (flight_) {
    const Bend bend = take_typical_bend(cover.branches());
    means_.most_branches =
        static_cast<std::size_t>(std::min<double>(flight_->regroup(cover, bend), most_forks));
    if (means_.most_branches < 2) work_limit_ = 0;
  } else if (cover.branches().size() > 1) {
    merge_branches(cover, problem_, kept_branches_, stop_);
  }
  regrouped_ = std::ranges::count_if(
      cover.branches(), [](const Branch& branch) { return branch.phase != Branch::Phase::empty; });
}

}  // namespace nncs
