#include "runtime/proof/loop/workspace.h"

namespace nncs {
namespace {

int symbol_capacity(const Problem& problem, int budget, bool joins) {
  const int after_merge = joins ? joined_symbols(budget, static_cast<int>(problem.variables.size())) : budget;
  return after_merge + 2 * static_cast<int>(problem.rows() + problem.series.opaque.size()) +
         problem.network_symbols + crossing_symbols(problem.model) + 2;
}

}  // namespace

Workspace::Workspace(const Problem& source, const Tuning& tuning, const Means& means)
    : problem(source),
      // Reduction itself takes one symbol per row.
      budget(std::max(means.symbols, static_cast<int>(problem.rows()) + 1)),
      shared_symbols(std::max(means.shared_symbols, 0)),
      space(problem.compiled(means.order).kernels, problem.compiled(means.order).layout,
            symbol_capacity(problem, budget, means.joins) + shared_symbols, tuning),
      expressions(space, problem.model, problem.series.graph, problem.networks, problem.ridges),
      integrator(space, expressions, problem.model, problem.series, problem.networks, shared_symbols),
      spare_rows(problem.rows() + 1, space.stride()),
      spare_bounds(problem.rows()),
      disturbances(problem.model.disturbances.size()) {}

void Workspace::follow(const Guide& next) {
  guide = &next;
  const Means means = next.means();
  Mosaic* mosaic = nullptr;
  if (means.tiler != nullptr) {
    const auto& [kernels, layout] = problem.compiled(means.tile_order);
    mosaic =
        &mosaics
             .try_emplace(means.tile_order, kernels, layout, space.tuning(), problem.model, problem.networks)
             .first->second;
  }
  expressions.equip({means.workers, means.tiler, mosaic, &problem.patchwork});
}

void Workspace::take_up(Set& set, int spare) {
  if (set.symbols > budget) {
    const int target = std::min(static_cast<int>(budget * space.tuning().reduce_to), budget);
    absorptions.clear();
    guide->plan_absorption(space, set, target, absorptions);
    absorb(space, set, absorptions);
    reducer.reduce(space, set, target);
  }
  space.use_symbols(set.symbols, spare);
}

Evaluator& Workspace::read(Set& set, const Clock& clock, const Manner& manner) {
  take_up(set, manner.spare);
  return expressions.at(set, clock, manner);
}

}  // namespace nncs
