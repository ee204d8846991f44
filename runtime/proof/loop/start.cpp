#include "runtime/proof/loop/start.h"

#include <numeric>

#include <cstdlib>
#include <optional>
#include <stdexcept>

namespace nncs {
namespace {

/// The double that is printed as `number`, if that is a decimal of up to 15 digits: no two such decimals
/// share their nearest double. Both terms are then exact doubles, so their quotient is the nearest.
std::optional<double> printed_as(const Number& number) {
  const Ratio ratio = number.exact;
  if (!ratio) return std::nullopt;
  constexpr std::int64_t limit = 1'000'000'000'000'000;
  std::int64_t power = 1;
  while (power < limit && power % ratio.den != 0) power *= 10;
  if (power % ratio.den != 0 || std::abs(ratio.num) >= limit / (power / ratio.den)) return std::nullopt;
  return static_cast<double>(ratio.num) / static_cast<double>(ratio.den);
}

/// The bounds of a part of a variable's declared interval.
Bounds bounds_within(const Variable& variable, Interval part) {
  if (const std::span<const Number> left = variable.choices_in(part); !left.empty())
    return std::accumulate(left.begin(), left.end(), bounds_of(left.front()),
                           [](const Bounds& all, const Number& one) { return hull(all, bounds_of(one)); });
  if (part.lo == part.hi) return bounds_of(number_of(part.lo));
  return {part, variable.lo.exact, variable.hi.exact};
}

/// A scenario's value as it is printed: an end of the declared interval, or within an ulp of the double.
Bounds scenario_value(const Variable& variable, double value) {
  const Interval declared = variable.range();
  if (!variable.uncertain) return bounds_within(variable, declared);
  if (!variable.choices.empty()) {
    const auto choice = std::ranges::find(variable.choices, value, &Number::nearest);
    if (choice == variable.choices.end())
      throw std::logic_error("a scenario makes a choice that is not declared");
    return bounds_of(*choice);
  }
  if (value == printed_as(variable.lo)) return bounds_of(variable.lo);
  if (value == printed_as(variable.hi)) return bounds_of(variable.hi);
  if (!contains(admissible_values(variable), value))
    throw std::logic_error("a scenario leaves the declared set");
  // A multiple of 2^-10 below 2^16 has at most 15 digits, so it is printed exactly.
  const bool is_short = std::abs(value) < 0x1p16 && std::floor(value * 0x1p10) == value * 0x1p10;
  return bounds_within(variable,
                       is_short ? point(value) : intersect(declared, {next_down(value), next_up(value)}));
}

/// The values of disturbance `w` at a sample, for the controller or for a discrete plant.
Bounds disturbance_at(const Model& model, const Task& task, std::size_t w, std::int64_t period,
                      bool for_plant) {
  const Variable& variable = model.disturbances[w];
  if (!task.pins(1 + w)) return bounds_within(variable, disturbance_in(model, task, w, period, 0));
  const std::size_t count = model.disturbances.size();
  return scenario_value(variable, for_plant ? task.scenario->disturbances.at(period * count + w)
                                            : task.scenario->reading(period, w, count));
}

/// x[entry] = sum - weights . x, where the entry's variable now stands for the sum. No other row may have it
/// in its old meaning, so a slab whose entry has been read is left out.
void lean(Workspace& room, std::span<const Slab> slabs, Set& set) {
  const std::vector<int>& variables = room.problem.variables;
  std::vector<bool> is_read(room.problem.model.start_size());
  const Rows sum(1, room.space.stride());
  for (const Slab& slab : slabs) {
    const auto variable = std::ranges::find(variables, slab.entry);
    if (variable == variables.end() || is_read[slab.entry] || slab.weights.at(slab.entry) != 0) continue;
    room.space.span(sum[0], variable - variables.begin(), slab.range);
    std::vector terms{scaled(sum[0], 1)};
    for (std::size_t i = 0; i < is_read.size(); ++i) {
      if (slab.weights.at(i) == 0) continue;
      is_read[i] = true;
      terms.push_back(scaled(set[i], -slab.weights[i]));
    }
    room.space.sum(set[slab.entry], terms);
  }
}

}  // namespace

// Rounding is monotonic. So the shortest decimal of a double above the one that is printed as `lo` is above
// `lo`; if there is no such double, that holds from the second one that is at least `lo`.
Interval admissible_values(const Variable& variable) {
  if (!variable.choices.empty()) return {variable.lo.nearest, variable.hi.nearest};
  return {printed_as(variable.lo).value_or(std::nextafter(variable.lo.bounds.hi, infinity)),
          printed_as(variable.hi).value_or(std::nextafter(variable.hi.bounds.lo, -infinity))};
}

Bounds start_of(const Model& model, const Task& task, std::size_t i) {
  const Variable& variable = model.start_variable(i);
  return task.pins(0) ? scenario_value(variable, task.scenario->start.at(i))
                      : bounds_within(variable, task.start.at(i));
}

Set initial_set(Workspace& room, const Task& task) {
  const Problem& problem = room.problem;
  const Model& model = problem.model;
  Set set(room.space, problem.rows());
  room.take_up(set, 0);
  for (std::size_t i = 0; i < model.start_size(); ++i) {
    set.known[i] = start_of(model, task, i);
    room.space.set_constant(set[i], set.known[i].range);
  }
  for (std::size_t v = 0; v < problem.variables.size(); ++v)
    room.space.span(set[problem.variables[v]], v, set.known[problem.variables[v]].range);
  if (!task.slabs.empty()) lean(room, task.slabs, set);
  for (std::size_t i = 0; i < model.inputs.size(); ++i) {
    set.known[problem.first_input() + i] = bounds_of(model.inputs[i].initial);
    room.space.set_constant(set[problem.first_input() + i], model.inputs[i].initial.bounds);
  }
  return set;
}

Set cell_set(Workspace& room, const Box& cell) {
  const Model& model = room.problem.model;
  const Layout& layout = room.space.layout();
  Set set(room.space, room.problem.rows());
  room.take_up(set, static_cast<int>(cell.size()));
  int coordinates = 0;
  for (std::size_t r = 0; r < cell.size(); ++r) {
    const bool is_param = r >= model.states.size() && r < model.start_size();
    set.known[r] = is_param                   ? bounds_within(model.start_variable(r), cell[r])
                   : cell[r].lo == cell[r].hi ? bounds_of(number_of(cell[r].lo))
                                              : Bounds{cell[r]};
    if (is_exact(set.known[r])) {
      room.space.set_constant(set[r], set.known[r].range);
    } else {
      room.space.span(set[r], coordinates++, set.known[r].range);
    }
  }
  set.symbols = std::max(coordinates - layout.variables, 0);
  return set;
}

Interval disturbance_in(const Model& model, const Task& task, std::size_t w, std::int64_t period,
                        int segment) {
  const Variable& variable = model.disturbances[w];
  if (!task.pins(1 + w)) return variable.range();
  const std::size_t cell = period * task.scenario->segments + segment;
  return scenario_value(variable, task.scenario->disturbances.at(cell * model.disturbances.size() + w)).range;
}

void feel_disturbances(Workspace& room, const Task& task, Set& set, std::int64_t period, int segment) {
  room.space.use_symbols(set.symbols);
  for (std::size_t w = 0; w < room.problem.model.disturbances.size(); ++w) {
    const std::size_t row = room.problem.first_disturbance() + w;
    set.known[row] = {disturbance_in(room.problem.model, task, w, period, segment)};
    room.space.set_constant(set[row], set.known[row].range);
  }
}

void draw_disturbances(Workspace& room, const Task& task, Set& set, std::int64_t period, bool for_plant) {
  const Model& model = room.problem.model;
  if (model.disturbances.empty()) return;
  room.take_up(set, static_cast<int>(model.disturbances.size()));
  for (std::size_t w = 0; w < model.disturbances.size(); ++w) {
    const std::size_t row = room.problem.first_disturbance() + w;
    set.known[row] = disturbance_at(model, task, w, period, for_plant);
    room.space.set_constant(set[row], set.known[row].range);
    if (for_plant || room.problem.is_noise[w]) room.space.promote(set[row]);
  }
  set.symbols = room.space.symbols();
}

}  // namespace nncs
