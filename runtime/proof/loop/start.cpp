#include "runtime/proof/loop/start.h"

#include <stdexcept>

namespace nncs {
namespace {

/// A scenario's value as it is printed: the decimal is within an ulp of the double.
Interval scenario_value(const Variable& variable, double value) {
  const Interval declared{variable.lo.bounds.lo, variable.hi.bounds.hi};
  if (!variable.uncertain) return declared;
  // A multiple of 2^-10 below 2^16 has at most 15 digits, so it is printed exactly.
  const bool is_short = std::abs(value) < 0x1p16 && std::floor(value * 0x1p10) == value * 0x1p10;
  if (!contains(declared, value)) throw std::logic_error("a scenario leaves the declared set");
  return is_short ? point(value) : intersect(declared, {next_down(value), next_up(value)});
}

/// The bounds of a part of a variable's declared interval.
Bounds bounds_within(const Variable& variable, Interval part) {
  if (part.lo == part.hi) return bounds_of(number_of(part.lo));
  return {part, variable.lo.exact, variable.hi.exact};
}

}  // namespace

Set initial_set(Workspace& room, const Task& task) {
  const Problem& problem = room.problem;
  const Model& model = problem.model;
  Set set(room.space, problem.rows());
  room.take_up(set, 0);
  for (std::size_t i = 0; i < model.start_size(); ++i) {
    const Variable& variable = model.start_variable(i);
    const Interval part =
        task.scenario != nullptr ? scenario_value(variable, task.scenario->start.at(i)) : task.start.at(i);
    set.known[i] = bounds_within(variable, part);
    room.space.set_constant(set[i], part);
  }
  for (std::size_t v = 0; v < problem.variables.size(); ++v) {
    const Row row = set[problem.variables[v]];
    row.linear(v) = row.radius();
    row.set_radius({});
    room.space.measure(row);
  }
  for (std::size_t i = 0; i < model.inputs.size(); ++i) {
    set.known[problem.first_input() + i] = bounds_of(model.inputs[i].initial);
    room.space.set_constant(set[problem.first_input() + i], model.inputs[i].initial.bounds);
  }
  return set;
}

Interval disturbance_in(const Model& model, const Task& task, std::size_t w, std::int64_t period,
                        int segment) {
  const Variable& variable = model.disturbances[w];
  if (task.scenario == nullptr) return {variable.lo.bounds.lo, variable.hi.bounds.hi};
  const std::size_t cell = period * task.scenario->segments + segment;
  return scenario_value(variable, task.scenario->disturbances.at(cell * model.disturbances.size() + w));
}

void draw_disturbances(Workspace& room, const Task& task, Set& set, std::int64_t period, bool for_plant) {
  const Model& model = room.problem.model;
  if (model.disturbances.empty()) return;
  room.take_up(set, static_cast<int>(model.disturbances.size()));
  for (std::size_t w = 0; w < model.disturbances.size(); ++w) {
    const std::size_t row = room.problem.first_disturbance() + w;
    set.known[row] = bounds_within(model.disturbances[w], disturbance_in(model, task, w, period, 0));
    room.space.set_constant(set[row], set.known[row].range);
    if (for_plant || room.problem.is_noise[w]) room.space.promote(set[row]);
  }
  set.symbols = room.space.symbols();
}

}  // namespace nncs
