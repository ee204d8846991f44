#include "runtime/search/ladder.h"

#include "runtime/search/cover/cutting.h"
#include "runtime/search/forever/walls.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

constexpr double later = 1.02;
constexpr double any_later = 1.002;
constexpr double nearer = 0.7;
constexpr int levels_for_all = 2;

/// Each scout has four times the cells of the one before, at about this many times the cost.
constexpr int cover_step = 2;
constexpr double scout_growth = 6;
/// A scout that has gained nothing this often in a row is the last. Too few cells may gain nothing either.
constexpr int fruitless_scouts = 2;
constexpr int fair_cover = 6;
/// The cells needed grow as a power of the dimension. Up to the first of these a cover is the better bet
/// under disturbances, and past the second it is none.
constexpr std::size_t easy_dimension = 3;
constexpr std::size_t hardest_dimension = 5;
/// The pieces get this many times a scout's cost first, where it is the better bet and where it is not.
constexpr double eager_share = 0.25;
constexpr double patient_share = 8;
constexpr double curve_share = 32;
/// On the way into an invariant every piece goes far, and all of them go to the same place.
constexpr double endless_share = 1;
/// Walls give loose bounds, so the pieces get 50 ms first. Where they are of no use, they mostly fall in
/// less.
constexpr double work_before_walls = 5e7;

/// A clock, or a speed that nothing uncertain acts on, is one number at each time.
bool spreads(const Problem& problem, std::size_t state) {
  const Model& model = problem.model;
  if (model.states[state].varies() || !model.events.empty()) return true;
  const std::vector<bool> rows = rows_behind(problem, {model.plant[state]}, true);
  for (std::size_t r = 0; r < rows.size(); ++r) {
    if (rows[r] &&
        (r < model.start_size() ? model.start_variable(r).varies() : r >= problem.first_disturbance()))
      return true;
  }
  return false;
}

std::size_t dimension_of(const Problem& problem, const Piece& piece) {
  const Model& model = problem.model;
  std::vector<NodeId> conditions = piece.aims.back().open ? model.plant : std::vector<NodeId>{};
  for (std::size_t s = 0; s < model.specs.size(); ++s) {
    if (piece.aims[s].open) std::ranges::copy(model.specs[s].roots(), std::back_inserter(conditions));
  }
  const std::vector<bool> rows = rows_behind(problem, conditions, true);
  std::size_t count = 0;
  for (std::size_t r = 0; r < model.start_size(); ++r)
    count += rows[r] && (r < model.states.size() ? spreads(problem, r) : model.start_variable(r).uncertain)
                 ? 1
                 : 0;
  return count;
}

/// One set loses nothing in such a loop, but for what it cannot tell of an `eventually`.
bool is_affine(const Problem& problem) {
  const Model& model = problem.model;
  if (!model.events.empty()) return false;
  std::vector<NodeId> roots = problem.controller;
  roots.insert(roots.end(), model.plant.begin(), model.plant.end());
  const std::vector<bool> used = reachable(model.graph, roots);
  const auto is_constant = [&](NodeId id) { return model.graph.nodes[id].op == Op::constant; };
  for (std::size_t id = 0; id < used.size(); ++id) {
    const Node& node = model.graph.nodes[id];
    const bool scales = (node.op == Op::mul && is_constant(node.args[0])) ||
                        ((node.op == Op::mul || node.op == Op::div) && is_constant(node.args[1]));
    const bool is_product =
        node.op == Op::output || (node.op == Op::network && model.networks[node.index].is_matrix());
    if (used[id] && node.op > Op::sub && node.op != Op::neg && !scales && !is_product) return false;
  }
  return true;
}

bool gains_from_cells(const Problem& problem, const Piece& piece) {
  for (std::size_t s = 0; s < problem.model.specs.size(); ++s) {
    if (piece.aims[s].open && problem.model.specs[s].kind == Spec::Kind::eventually) return true;
  }
  // A curved condition is read more closely over small cells, if they are few enough.
  return !is_affine(problem) || dimension_of(problem, piece) <= easy_dimension;
}

/// The starts of one variable form a curve, which halving follows more closely than cells do.
bool is_curve(const Problem& problem) {
  return problem.model.disturbances.empty() && problem.variables.size() == 1;
}

bool is_best_bet(const Problem& problem, const Piece& piece) {
  const bool widens = !problem.model.disturbances.empty() || (problem.may_branch && !is_curve(problem));
  return widens && !is_affine(problem) && dimension_of(problem, piece) <= easy_dimension;
}

/// The work that the pieces get before a scout that costs this much.
double head_start(const Problem& problem, const Piece& piece, double cost) {
  if (is_best_bet(problem, piece)) return eager_share * cost;
  if (is_curve(problem)) return curve_share * cost;
  return (problem.lookout ? endless_share : patient_share) * cost;
}

}  // namespace

bool has_progressed(const Doubt& now, const Doubt& before) {
  return now.time > before.time * later || now.cause != before.cause ||
         (now.cause == Doubt::Cause::too_wide && now.shortfall < nearer * before.shortfall);
}

bool has_gained(const Doubt& now, const Doubt& before) {
  return has_progressed(now, before) ||
         (now.cause == Doubt::Cause::too_wide && now.time > before.time * any_later);
}

bool lacks_only_margin(std::span<const Piece> pieces) {
  return std::ranges::all_of(
      pieces, [](const Piece& piece) { return piece.earliest_doubt().cause == Doubt::Cause::too_wide; });
}

bool raise_level(Precision& precision, const Model& model, bool progressed) {
  if (precision.level >= (progressed && !model.disturbances.empty() ? max_level : levels_for_all))
    return false;
  ++precision.level;
  return true;
}

std::optional<Hints> first_scout(const Problem& problem, const Piece& whole, int order, double cost) {
  const std::size_t dimension = dimension_of(problem, whole);
  const bool noisy = !problem.model.disturbances.empty();
  if (dimension > (noisy ? hardest_dimension : easy_dimension) || (!noisy && problem.variables.empty()) ||
      !gains_from_cells(problem, whole)) {
    if (!may_wall_in(problem, whole)) return std::nullopt;
    return Hints{.precision = {order}, .cost = awaits_walls(problem, whole) ? 0 : work_before_walls};
  }

  const double due = is_best_bet(problem, whole)
                         ? 0
                         : head_start(problem, whole, scout_growth * std::ldexp(cost, first_cover));
  return Hints{.precision = {order, 0, first_cover}, .cost = due};
}

std::optional<Hints> next_scout(const Problem& problem, const Piece& failed, double cost) {
  Hints next = failed.hints;
  if (failed.is_walled()) {
    next.cost += patient_share * cost;
    return ++next.precision.level < wall_levels(problem.model) && may_wall_in(problem, failed)
               ? std::optional(next)
               : std::nullopt;
  }

  const Doubt doubt = failed.earliest_doubt();
  const bool gained = has_progressed(doubt, next.landmark);
  if (gained) next.landmark = doubt;
  next.tries = gained || next.precision.cover <= fair_cover ? 0 : next.tries + 1;
  // A domain that is left in truth, if only at one point, makes every cell there as dear as it can be.
  if (doubt.cause == Doubt::Cause::undefined && next.tries > 0) return std::nullopt;
  next.precision.cover += cover_step;
  if (next.tries >= fruitless_scouts || next.precision.cover > max_cover) return std::nullopt;
  next.cost += cost + head_start(problem, failed, scout_growth * cost);
  return next;
}

}  // namespace nncs
