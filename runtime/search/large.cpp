#include "runtime/search/large.h"

#include "runtime/search/least_defect.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// A set takes about a second from the first of these counts of states on, and minutes from the second. With
/// the third count of variables it takes some gigabytes.
constexpr std::size_t dear_states = 32;
constexpr std::size_t hopeless_states = 256;
constexpr std::size_t most_rows = 2048;

/// An eighth of a radian loses under 1 %. The second try has four times the parts and 16 times the cells.
constexpr int base_parts = 8;
constexpr int base_cells = 64;
constexpr double work_for_boxes = 3e8;
/// Of the effort, where sets may still do better.
constexpr double small_share = 0.25;

/// Each signal has 16 times the segments of the last, while a proof of it takes under a second.
constexpr int first_segments = 64;
constexpr double most_pushes = 3e8;
constexpr int cells_without_signal = 1024;

Superposition::Effort effort_at(const Surroundings& around, int level, bool wants_boxes) {
  const double limit = effort_limit(around.problem.model);
  return {base_parts << (2 * level),
          base_cells << (4 * level),
          wants_boxes ? limit / 2 : work_for_boxes,
          limit,
          around.workers,
          around.stop,
          least_defect_leaper};
}

double end_towards(const Variable& variable, double direction) {
  const Interval range = variable.uncertain ? admissible_values(variable) : point(variable.lo.nearest);
  return direction > 0 ? range.hi : range.lo;
}

/// The start and the signal that take a form furthest in a direction, within the window of a spec.
std::optional<Scenario> extreme_scenario(const Surroundings& around, const AffinePlant& plant,
                                         const AffineForm& form, const Spec& spec, double direction,
                                         int cells) {
  const Model& model = around.problem.model;
  const std::size_t count = model.disturbances.size();
  Box start = around.problem.initial_box();
  start.emplace_back();
  Responder responder(plant, start, count, 1);
  const auto stop = [&](double work) { return work > effort_limit(model) || (around.stop && around.stop()); };
  std::vector<double> grid = even_grid(cells);
  Response response = responder.respond(form, grid, true, stop);
  std::optional<std::size_t> worst;
  double furthest = -infinity;
  double pushed = 0;
  for (std::size_t g = 0; g < response.calm.size(); ++g) {
    for (std::size_t w = 0; w < count && g > 0; ++w)
      pushed += magnitude(response.pushes[(g - 1) * count + w]);
    const double value = (point(direction) * response.calm[g]).hi + pushed;
    if (surely_counts(spec, grid[g]) && value > std::exchange(furthest, std::max(furthest, value))) worst = g;
  }
  if (!worst) return std::nullopt;
  grid.resize(*worst + 1);
  response = responder.respond(form, grid, true, stop);

  std::vector<double> weights(start.size());
  for (const auto& [i, weight] : response.last) weights[i] = weight.lo;
  Scenario scenario{.segments = count > 0 ? cells : 1};
  for (std::size_t i = 0; i < model.start_size(); ++i)
    scenario.start.push_back(end_towards(model.start_variable(i), direction * weights[i]));
  for (std::size_t cell = 0; cell < static_cast<std::size_t>(cells); ++cell) {
    for (std::size_t w = 0; w < count; ++w) {
      const double push = cell < *worst ? mid(response.pushes[(*worst - 1 - cell) * count + w]) : 0;
      scenario.disturbances.push_back(end_towards(model.disturbances[w], direction * push));
    }
  }
  return scenario;
}

void refute_by_extremes(const Surroundings& around, const Superposition& linear, Trial& trial,
                        std::size_t spec) {
  const Model& model = around.problem.model;
  const auto is_admissible = [](const Variable& variable) {
    return end_towards(variable, -1) <= end_towards(variable, 1);
  };
  for (const auto* variables : {&model.states, &model.params, &model.disturbances}) {
    if (!std::ranges::all_of(*variables, is_admissible)) return;
  }
  const std::vector<AffineForm>& forms = linear.outputs(spec)->forms;
  const auto signals = static_cast<double>(model.disturbances.size() * forms.size());
  Superposition::Effort effort = effort_at(around, 0, false);
  effort.cells = signals > 0 ? first_segments : cells_without_signal;
  for (; !forms.empty() && signals * effort.cells * effort.cells < most_pushes; effort.cells *= 16) {
    for (const double direction : {-1, 1}) {
      const std::optional<Scenario> scenario = extreme_scenario(
          around, *linear.plant(), forms[linear.suspect(spec)], model.specs[spec], direction, effort.cells);
      if (scenario && trial.refute(*scenario, spec, effort)) return;
    }
    if (signals == 0) return;
  }
}

bool is_small_and_disturbed(const Problem& problem, const Piece& piece) {
  return piece.depth == 0 && !piece.is_scout && problem.model.states.size() < dear_states &&
         !problem.model.disturbances.empty();
}

bool fits(const Superposition& linear, const Piece& piece) {
  bool all = linear.plant() != nullptr;
  for (std::size_t s = 0; s + 1 < piece.aims.size(); ++s)
    all = all && (!piece.aims[s].open || linear.outputs(s) != nullptr);
  return all;
}

/// One try between those of the sets, which know better how to refute.
std::optional<PieceReport> superpose_small(const Surroundings& around, const Piece& piece, bool full) {
  Superposition linear(around.problem);
  if (!fits(linear, piece)) return std::nullopt;
  Superposition::Effort effort = effort_at(around, 1, full);
  effort.in_all *= small_share;
  effort.for_boxes = effort.in_all;
  Trial trial(linear, piece, full, flowpipe_slots(around.problem.model), effort);
  Hints next = piece.hints;
  ++next.tries;
  return trial.left().is_open() ? std::move(trial).retry(next) : std::move(trial).give_up();
}

}  // namespace

bool is_beyond_sets(const Problem& problem) {
  return problem.rows() > most_rows ||
         (problem.model.states.size() > hopeless_states && AffinePlant::of(problem.model));
}

bool awaits_superposition(const Problem& problem, const Piece& piece) {
  if (piece.hints.tries > 0 || !is_small_and_disturbed(problem, piece)) return false;
  const Superposition linear(problem);
  return fits(linear, piece);
}

std::optional<PieceReport> superpose(const Surroundings& around, const Piece& piece, bool full) {
  const Problem& problem = around.problem;
  const std::size_t states = problem.model.states.size();
  const bool only_way = problem.rows() > most_rows;
  if (!only_way && piece.hints.tries == 1 && is_small_and_disturbed(problem, piece))
    return superpose_small(around, piece, full);
  const bool is_first = piece.depth == 0 && !piece.is_scout && piece.hints.tries == 0;
  if (!only_way && (!is_first || states < (full ? hopeless_states : dear_states))) return std::nullopt;
  Superposition linear(problem);
  if (!fits(linear, piece) && !only_way) return std::nullopt;

  Hints next = piece.hints;
  Trial trial(linear, piece, full, flowpipe_slots(problem.model),
              effort_at(around, std::min(next.precision.level, 1), full));
  for (const std::size_t spec : trial.specs()) {
    const Aim& aim = trial.left().aims[spec];
    if (aim.open && aim.doubt.cause == Doubt::Cause::too_wide && next.precision.level == 0)
      refute_by_extremes(around, linear, trial, spec);
  }
  const Doubt::Cause cause = trial.left().earliest_doubt().cause;
  if (cause == Doubt::Cause::too_wide && next.precision.level == 0) {
    next.precision.level = 1;
  } else if (cause != Doubt::Cause::none && !is_beyond_sets(problem)) {
    // A set knows how the outputs go together, and which of them touch their bounds exactly.
    next.precision.level = 0;
    next.tries = 1;
  } else {
    return std::move(trial).give_up();
  }
  return std::move(trial).retry(next);
}

std::optional<Tube> superposed_tube(const Surroundings& around, int slots) {
  if (!is_beyond_sets(around.problem)) return std::nullopt;
  return Superposition(around.problem).prove({}, slots, effort_at(around, 0, true)).tube;
}

}  // namespace nncs
