#include "runtime/proof/loop/reader.h"

#include <algorithm>

namespace nncs {

void Reader::turn_to(const Branch& branch, const Goal& goal, const Instant* only) {
  goal_ = goal;
  const Spec& spec = problem_.model.specs[goal.spec];
  condition_ = spec.condition;
  lasting_.decisions = branch.lasting;
  const bool at_start = only != nullptr && *only == spec.from && only->at_sample() && !spec.lasting;
  const bool at_end = only != nullptr && *only == spec.to && spec.to == problem_.model.horizon;
  times_ = {entire, at_end ? spec.latest : spec.earliest, at_start ? spec.earliest : spec.latest};
}

Reading Reader::read(Evaluator& evaluator) {
  Reading reading = read_plainly(evaluator);
  if (reading.truth == Truth::maybe && reading.defined && !goal_.refute) read_jointly(reading);
  if (reading.truth != Truth::maybe || (lasting_.decisions.empty() && !problem_.spec_reads_time[goal_.spec]))
    return reading;
  informed_ = evaluator.leaves();
  informed_.time().bounds = at_least(at_most(informed_.time().bounds, times_), times_);
  return read_plainly(room_.expressions.over(informed_, {.knowledge = &lasting_}));
}

Reading Reader::read_plainly(Evaluator& evaluator) const {
  const Evaluation& value = evaluator.evaluate(condition_);
  if (!value.defined()) return {Truth::maybe, entire, value.culprit, false, &evaluator};
  Reading reading{value.truth, value.bounds.range, value.culprit, true, &evaluator};
  // No instant of a stretch tells for or against an `eventually always`, as long as it is defined.
  if (problem_.model.specs[goal_.spec].lasting)
    reading = {Truth::yes, point(infinity), no_node, true, &evaluator};
  if (goal_.refute) {
    reading.margin = -reading.margin;
    if (reading.truth != Truth::maybe) reading.truth = reading.truth == Truth::yes ? Truth::no : Truth::yes;
  }
  return reading;
}

/// Boxes first, as they mostly suffice, unless they cost as much.
Reading Reader::read_over(Step& step, Interval part, bool any_truth) {
  const Reading reading = problem_.spec_calls_network[goal_.spec] ? Reading{} : read(step.over(part, false));
  const bool suffices =
      reading.truth != Truth::maybe || (any_truth && reading.defined && reading.evaluator != nullptr);
  return suffices ? reading : read(step.over(part, true));
}

Reading Reader::read_at(const Set& set, const Clock& clock) {
  // A network's rates read the same errors many times over. One more symbol is for `read_by_cases`.
  const int shared = problem_.spec_calls_network[goal_.spec] ? room_.shared_symbols : 0;
  const Reading reading = problem_.spec_calls_network[goal_.spec]
                              ? Reading{}
                              : read(room_.expressions.at(set, clock, {.with_rows = false}));
  return reading.truth != Truth::maybe
             ? reading
             : read(room_.expressions.at(set, clock,
                                         {.spare = shared + (shared > 0 ? 1 : 0), .shared = shared}));
}

/// A Taylor model is linear in its symbols, and splitting the starts does not shrink what disturbances put
/// there. So if the reading of the loaded set is open, this bisects its box of states instead. Unless that
/// succeeds, the evaluator is left with the same reading.
Reading Reader::read_by_cells(const Reading& reading) {
  if (reading.truth != Truth::maybe || problem_.model.disturbances.empty()) return reading;
  loaded_ = reading.evaluator->leaves();
  const std::vector<std::size_t>& states = problem_.states_read[goal_.spec];
  std::vector<std::pair<std::vector<Operand>, std::size_t>> cells{{loaded_.values, 0}};
  Reading all{Truth::yes, {infinity, infinity}};
  for (int budget = tuning_.most_cells; !cells.empty() && budget > 0 && !states.empty(); --budget) {
    auto [cell, cuts] = std::move(cells.back());
    for (Operand& leaf : cell) leaf.row = {};
    cell_.values = cell;
    const Reading part = read(room_.expressions.over(cell_));
    if (part.truth == Truth::no || guide_.stop_requested() ||
        (part.truth == Truth::maybe && cuts >= tuning_.cuts_per_state * states.size()))
      break;
    cells.pop_back();
    if (part.truth == Truth::yes) {
      all.margin.lo = std::min(all.margin.lo, part.margin.lo);
      continue;
    }
    Interval& range = cell[states[cuts % states.size()]].bounds.range;
    for (Interval half : {Interval{range.lo, mid(range)}, Interval{mid(range), range.hi}}) {
      range = half;
      cells.emplace_back(cell, cuts + 1);
    }
  }
  return cells.empty() ? all : read(room_.expressions.over(loaded_));
}

}  // namespace nncs
