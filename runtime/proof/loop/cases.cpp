#include <algorithm>

#include "runtime/proof/loop/reader.h"

// Readings that go beyond one evaluation: of several inequalities together, over halves of the variables, and
// by cases of a value.

namespace nncs {

/// The rows cannot all be at most zero if a sum of them with weights that are not negative is positive; and
/// the largest is at least their weighted mean.
double Reader::bound_by_weights(std::vector<Term> terms) {
  std::vector<double> weights = guide_.weigh(room_.space, terms);
  weights.resize(terms.size());
  double total = tiny;
  for (std::size_t k = 0; k < terms.size(); ++k) {
    terms[k].weight *= std::abs(weights[k]);
    total = add_up(total, std::abs(weights[k]));
  }
  if (total == tiny) return 0;
  room_.space.sum(room_.spare_rows[0], terms);
  return div_down(room_.space.tight_range(room_.spare_rows[0]).lo, total);
}

/// A polynomial's range is overrated by far more than its remainder, and halving it alone costs little.
double Reader::bound_by_halves(std::vector<Term> terms, int& budget) {
  Space& space = room_.space;
  double least = 0;
  std::erase_if(terms, [&](const Term& term) {
    const Interval range = point(term.weight) * space.tight_range(ConstRow(term.a));
    least = std::max(least, range.lo);
    return range.hi <= 0;
  });
  if (!(least > 0) && terms.size() > 1) least = bound_by_weights(terms);
  if (least > 0) return least;
  if (terms.empty() || --budget < 0) return 0;
  const int variable = guide_.where_to_halve(space, terms);
  if (variable < 0 || variable >= space.layout().variables) return 0;
  least = infinity;
  const Rows rows(terms.size(), space.stride());
  // The half in which the first row is lower goes first.
  const bool rises = terms[0].weight * ConstRow(terms[0].a).linear(variable) > 0;
  for (const bool upper : {!rises, rises}) {
    std::vector<Term> halves;
    for (std::size_t k = 0; k < terms.size(); ++k) {
      space.copy(rows[k], ConstRow(terms[k].a));
      keep_half(space, rows[k], variable, upper);
      halves.push_back(scaled(rows[k], terms[k].weight));
    }
    least = std::min(least, bound_by_halves(std::move(halves), budget));
    if (!(least > 0)) return 0;
  }
  return least;
}

/// The condition fails only where all of some inequalities g <= 0 hold. Those that are `given` hold anyway.
void Reader::read_jointly(Reading& reading, std::span<const Term> given, int halvings) {
  std::vector<Term> terms;
  for (const auto& [condition, holds] : problem_.ways_to_fail.at(condition_)) {
    if (!is_inequality(problem_.model.graph.nodes[condition].op)) continue;
    const Evaluation& part = reading.evaluator->evaluate(condition);
    if (part.defined() && part.truth == Truth::maybe && part.row)
      terms.push_back(scaled(part.row, holds ? 1 : -1));
  }
  terms.insert(terms.end(), given.begin(), given.end());
  if (terms.size() < (halvings > 0 ? 1 : 2)) return;
  const double least = halvings > 0 ? bound_by_halves(terms, halvings) : bound_by_weights(terms);
  if (least > 0) reading = {Truth::yes, {least, infinity}, no_node, true, reading.evaluator};
}

/// No polynomial follows a function that saturates within the set. But over a short interval of its operand
/// it hardly moves, and that interval's ends join the inequalities of a joint reading.
Reading Reader::read_by_cases(Reading reading) {
  if (reading.truth != Truth::maybe || !reading.defined || goal_.refute) return reading;
  read_jointly(reading, {}, tuning_.most_halvings);
  const auto rough = reading.truth == Truth::maybe ? reading.evaluator->roughest_function() : std::nullopt;
  if (!rough) return reading;
  const auto [function, operand] = *rough;
  Space& space = room_.space;
  const Operand whole = reading.evaluator->evaluate(operand);
  const double swing = width(reading.evaluator->evaluate(function).bounds.range);
  const Rows rows(4, space.stride());
  const auto [above, below, argument, result] = std::array{rows[0], rows[1], rows[2], rows[3]};
  space.copy(argument, whole.row);
  loaded_ = reading.evaluator->leaves();
  reading.evaluator->keep_all_but(operand);
  const int symbols = space.symbols();
  std::vector<Interval> cases{whole.bounds.range};
  Reading all{Truth::yes, {infinity, infinity}};
  for (int budget = tuning_.most_cases; !cases.empty() && budget > 0; --budget) {
    const Interval now = cases.back();
    Evaluator& evaluator = reading.evaluator->again(loaded_);
    evaluator.preset(operand, {{now}});
    const Evaluation value = evaluator.evaluate(function);
    if (!value.defined()) break;
    // As a symbol, it cancels among its readers.
    space.count_symbols(symbols);
    space.set_constant(result, value.bounds.range);
    space.promote(result, true);
    evaluator.preset(function, {value.bounds, result});
    for (const auto& [row, end] : {std::pair(above, now.lo), std::pair(below, now.hi)}) {
      space.copy(row, argument);
      Space::shift(row, point(-end));
    }

    Reading part = read_plainly(evaluator);
    if (part.truth == Truth::maybe && part.defined)
      read_jointly(part, std::array{scaled(above, -1), scaled(below, 1)});
    if (part.truth == Truth::yes) {
      all.margin.lo = std::min(all.margin.lo, part.margin.lo);
      cases.pop_back();
    } else if (!(width(value.bounds.range) > tuning_.finest_case * swing)) {
      break;
    } else {
      cases.back().hi = mid(now);
      cases.push_back({mid(now), now.hi});
    }
  }
  return cases.empty() ? all : read_plainly(reading.evaluator->again(loaded_));
}

}  // namespace nncs
