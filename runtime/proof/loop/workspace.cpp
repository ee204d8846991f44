#include "runtime/proof/loop/workspace.h"

namespace nncs {
namespace {

int symbol_capacity(const Problem& problem, int budget) {
  const int after_merge =
      problem.may_branch ? joined_symbols(budget, static_cast<int>(problem.variables.size())) : budget;
  return after_merge + 2 * static_cast<int>(problem.rows()) + problem.network_symbols + 2;
}

}  // namespace

Workspace::Workspace(const Problem& source, const Tuning& tuning, int order, int symbols)
    : problem(source),
      // Reduction itself takes one symbol per row.
      budget(std::max(symbols, static_cast<int>(problem.rows()) + 1)),
      space(problem.compiled(order).kernels, problem.compiled(order).layout, symbol_capacity(problem, budget),
            tuning),
      expressions(space, problem.model, problem.series.graph, problem.networks),
      integrator(space, expressions, problem.model, problem.series),
      spare_rows(problem.rows(), space.stride()),
      spare_bounds(problem.rows()),
      disturbances(problem.model.disturbances.size()) {}

void Workspace::take_up(Set& set, int spare) {
  if (set.symbols > budget)
    reducer.reduce(space, set, std::min(static_cast<int>(budget * space.tuning().reduce_to), budget));
  space.use_symbols(set.symbols, spare);
}

Evaluator& Workspace::read(Set& set, const Clock& clock, const Manner& manner) {
  take_up(set, manner.spare);
  return expressions.at(set, clock, manner);
}

}  // namespace nncs
