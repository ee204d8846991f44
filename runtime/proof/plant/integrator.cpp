#include "runtime/proof/plant/integrator.h"

#include <algorithm>

namespace nncs {
namespace {

constexpr std::size_t series_levels = max_time_order + 2;

/// A period's ends are exact, so that `t <= 0.3` holds throughout the one that ends there.
Bounds times_in(std::int64_t period, const Number& length) {
  const Interval counts{static_cast<double>(period), static_cast<double>(period + 1)};
  return enclose(Op::mul, {counts, {period, 1}, {period + 1, 1}}, bounds_of(length)).value_or(Bounds{entire});
}

}  // namespace

Integrator::Integrator(Space& space, Evaluator& evaluator, const Model& model, const SeriesProgram& program)
    : space_(space),
      evaluator_(evaluator),
      model_(model),
      program_(program),
      planner_(model, program),
      rows_(series_levels * program.stored.size(), space.stride()),
      ends_(model.states.size(), space.stride()),
      window_(model.states.size() + 1, space.stride()),
      ranges_(model.states.size() * series_levels),
      end_ranges_(model.states.size()),
      box_(model.states.size()),
      weights_(program.terms.size()),
      is_factor_(program.graph.nodes.size()) {
  std::size_t longest = 1;
  for (const SeriesRule& rule : program.rules)
    longest = std::max<std::size_t>(longest, rule.last_term - rule.first_term);
  terms_.resize(longest * series_levels);
  for (const SeriesTerm& term : program.terms) {
    (term.kind == SeriesTerm::Kind::linear ? linear_terms_ : product_terms_) += 1;
    if (term.kind == SeriesTerm::Kind::product) is_factor_[term.a] = true;
    if (term.b != no_node) is_factor_[term.b] = true;
  }
  for (std::size_t slot = 0; slot < program.stored.size(); ++slot)
    evaluator.place(program.stored[slot], row(0, slot));
}

Evaluation Integrator::decide(Knowledge& knowledge) {
  visited_.assign(program_.graph.nodes.size(), false);
  pending_ = program_.roots;
  while (!pending_.empty()) {
    const NodeId id = pending_.back();
    pending_.pop_back();
    if (visited_[id]) continue;
    visited_[id] = true;
    const Node& node = program_.graph.nodes[id];
    if (!program_.moving[id]) {
      if (const Evaluation& value = evaluator_.evaluate(id); !value.defined()) return value;
    } else if (node.op == Op::select || node.op == Op::lookup) {
      std::uint32_t operand = 0;
      if (Evaluation choice = evaluator_.choose(id, operand); !choice.defined()) return choice;
      knowledge.decisions.push_back({id, operand});
      pending_.push_back(node.args[operand]);
    } else {
      pending_.insert(pending_.end(), node.args.begin(), node.args.end());
    }
  }
  return {};
}

void Integrator::adopt(const Knowledge& knowledge) {
  for (const auto& [id, outcome] : knowledge.decisions) planner_.series().choose(id, outcome);
  planner_.series().plan();
}

/// Fills in coefficient 0 of what the recurrences read, and coefficient 1 of the leaves.
bool Integrator::start_series(const Set& set) {
  BoxSeries& series = planner_.series();
  auto write = [&](double* out, NodeId id) {
    const Evaluation& value = evaluator_.evaluate(id);
    if (value.defined()) {
      evaluator_.write(out, value);
    } else {
      planner_.obstacle = value.culprit;
    }
    return value.defined();
  };
  for (std::size_t i = 0; i < model_.states.size(); ++i) {
    space_.copy(row(0, i), set[i]);
    if (!write(row(1, i), program_.roots[i])) return false;
  }
  if (plan_->order == 1) return true;
  for (std::size_t slot = model_.states.size(); slot < program_.stored.size(); ++slot) {
    const NodeId id = program_.stored[slot];
    const Op op = program_.graph.nodes[id].op;
    if (is_factor_[id] && series.in_use(id) && !write(row(0, slot), id)) return false;
    if (op != Op::time && op != Op::disturbance) continue;
    for (int k = 1; k < plan_->order; ++k)
      space_.set_constant(row(k, slot), point(op == Op::time && k == 1 ? 1 : 0));
  }
  std::ranges::transform(series.weights(), weights_.begin(),
                         [](Interval w) { return Weight{mid(w), radius(w)}; });
  return true;
}

bool Integrator::expand(const Set& set, const Knowledge& knowledge, std::int64_t period, double from,
                        double limit, const StepPolicy& policy, StepMemory& memory) {
  const std::size_t states = model_.states.size();
  // Room for a new symbol per state and disturbance; until the step ends, the first stands for time.
  space_.use_symbols(set.symbols, static_cast<int>(states + disturbances().size()));
  from_ = from;
  period_times_ = times_in(period, model_.period);
  box_part_ = entire;
  planner_.time = start_time_ = (point(static_cast<double>(period)) + point(from)) * model_.period.bounds;
  evaluator_.load(set);
  evaluator_.time() = {{start_time_}};
  for (std::size_t w = 0; w < disturbances().size(); ++w) {
    evaluator_.leaves[set.size() - disturbances().size() + w] = {{point(mid(disturbances()[w]))}};
  }
  BoxSeries& series = planner_.series();
  evaluator_.begin(Evaluator::Doubt::enclose, &knowledge, &series.surrogates());
  for (NodeId id : series.fixed()) {
    const Evaluation& value = evaluator_.evaluate(id);
    planner_.obstacle = value.culprit;
    if (!value.defined()) return false;
    series.value(id) = value.bounds.range;
  }
  for (std::size_t i = 0; i < states; ++i) planner_.start[i] = set.known[i].range;
  plan_ = planner_.plan(from, limit, policy, memory);
  space_.work += 4 * std::exchange(planner_.operations, 0);
  if (plan_ == nullptr || !start_series(set)) return false;

  const SeriesCall call{rows_[0],        static_cast<std::int64_t>(space_.stride()),
                        space_.chunks(), weights_.data(),
                        terms_.data(),   space_.scratch(terms_.size())};
  for (int k = 1; k < plan_->order; ++k) {
    space_.kernels().series(&call, k);
    space_.work += space_.cost(static_cast<double>(program_.rules.size()), linear_terms_, product_terms_ * k);
  }
  for (std::size_t i = 0; i < states; ++i) {
    Interval* ranges = &ranges_[i * series_levels];
    for (int k = 0; k <= plan_->order; ++k) ranges[k] = space_.range(row(k, i));
    ranges[plan_->order + 1] = plan_->last[i];
    sum_series(ends_[i], i, plan_->length);
    end_ranges_[i] = space_.range(ends_[i]);
  }
  return true;
}

Interval Integrator::elapsed(Interval part) const { return (part - point(from_)) * model_.period.bounds; }

/// The undisturbed state after any time in `since`: its series plus the Lagrange remainder.
void Integrator::sum_series(double* out, std::size_t state, Interval since) {
  std::array<Term, series_levels> terms{};
  Interval power = point(1);
  for (int k = 0; k <= plan_->order; ++k, power = power * since) terms.at(k) = scaled(row(k, state), power);
  space_.sum(out, std::span(terms).first(plan_->order + 1));
  Space::shift(out, plan_->last[state] * power);
}

/// The n-th derivative of the series, whatever its last coefficient is.
Interval Integrator::derivative(std::size_t state, int n, Interval since) const {
  Interval sum;
  for (int k = plan_->order + 1; k >= n; --k) {
    sum = sum * since + ranges_[state * series_levels + k] * point(n == 1 ? k : k * (k - 1));
  }
  return sum;
}

/// The start plus the time times the derivative. It keeps a bound that the state moves away from exactly.
Bounds Integrator::monotone_bounds(const Set& set, std::size_t state, Interval since) const {
  const Bounds& start = set.known[state];
  const Interval slope = plan_->slopes[state];
  return {start.range + since * slope, slope.lo >= 0 ? start.least : Ratio{},
          slope.hi <= 0 ? start.most : Ratio{}};
}

Interval Integrator::range_at(std::size_t state, double fraction) {
  if (fraction == from_) return ranges_[state * series_levels];
  if (fraction == plan_->to) return end_ranges_[state];
  sum_series(window_[state], state, elapsed(point(fraction)));
  return space_.range(window_[state]);
}

const std::vector<Bounds>& Integrator::box_over(const Set& set, Interval part) {
  if (part == box_part_) return box_;
  box_part_ = part;
  const Interval since = elapsed(part);
  const double area = mul_up(0.125, square(point(since.hi) - point(since.lo)).hi);
  for (std::size_t i = 0; i < box_.size(); ++i) {
    Interval range = range_at(i, part.lo);
    if (part.hi > part.lo) range = hull(range, range_at(i, part.hi));
    // A function is its chord less its second derivative times something in [0, length^2 / 8]. Without
    // disturbances the series is the trajectory, which stays between its ends if it is monotone.
    if (plan_->deviation[i] > 0 || contains(plan_->slopes[i], 0))
      range = range - Interval{0, area} * derivative(i, 2, since);
    box_[i] = monotone_bounds(set, i, since);
    box_[i].range = intersect(box_[i].range, range + around(0, plan_->deviation[i]));
  }
  space_.work += 100.0 * static_cast<double>(box_.size());
  return box_;
}

void Integrator::load_over(const Set& set, Interval part, bool with_rows) {
  evaluator_.load(set, with_rows);
  box_over(set, part);
  for (std::size_t i = 0; i < box_.size(); ++i) evaluator_.leaves[i] = {box_[i]};
  const Interval since = elapsed(part);
  evaluator_.time() = {{start_time_ + since, period_times_.least, period_times_.most}};
  if (!with_rows) return;
  // By the mean value theorem, around the middle. The time from there is `reach` times a symbol.
  const double reach = radius(since);
  auto add_motion = [&](double* out, Interval slope, double deviation) {
    const Interval motion = slope * point(reach);
    out[space_.layout().symbols() + set.symbols] = mid(motion);
    out[row_radius] = add_up(out[row_radius], add_up(radius(motion), deviation));
    space_.measure(out);
    return out;
  };
  for (std::size_t i = 0; i < box_.size(); ++i) {
    sum_series(window_[i], i, point(mid(since)));
    evaluator_.leaves[i].row = add_motion(window_[i], derivative(i, 1, since), plan_->deviation[i]);
  }
  space_.set_constant(window_[box_.size()], start_time_ + point(mid(since)));
  evaluator_.time().row = add_motion(window_[box_.size()], point(1), 0);
}

/// Charges the variables that the nonlinear terms depend on with the step's relative error.
void Integrator::charge_errors(const Set& set) {
  double error = 0;
  for (std::size_t i = 0; i < box_.size(); ++i) {
    const double fresh = std::max(ends_[i][row_radius] - set[i][row_radius], 0.0);
    error = std::max(error, fresh / (fresh + ends_[i][row_spread] + ends_[i][row_symbol_norm] + 1e-20));
  }
  if (plan_->order == 1) return;
  for (std::size_t slot = 0; slot < program_.stored.size(); ++slot) {
    const NodeId id = program_.stored[slot];
    if (is_factor_[id] && planner_.series().in_use(id))
      evaluator_.charge(row(0, slot), error / product_terms_);
  }
}

void Integrator::move(Set& set, Interval part, StepMemory& memory) {
  const Interval since = elapsed(part);
  const bool to_the_end = part == point(plan_->to);
  charge_errors(set);
  memory.errors.resize(box_.size());
  if (!plan_->shares.empty()) space_.count_symbols(set.symbols + static_cast<int>(disturbances().size()));
  for (std::size_t i = 0; i < box_.size(); ++i) {
    if (!to_the_end) sum_series(ends_[i], i, since);
    const double truncation = radius(plan_->last[i]) * std::pow(since.hi, plan_->order + 1);
    memory.errors[i] =
        std::max(0.0, ends_[i][row_radius] - set[i][row_radius] - truncation) / (plan_->to - from_);
    space_.copy(set[i], ends_[i]);
    if (!plan_->shares.empty()) {
      for (std::size_t w = 0; w < disturbances().size(); ++w) {
        set[i][space_.layout().symbols() + set.symbols + w] = plan_->shares[w * box_.size() + i];
      }
      set[i][row_radius] = add_up(set[i][row_radius], plan_->rest[i]);
      space_.measure(set[i]);
    } else if (plan_->deviation[i] > 0) {
      Space::shift(set[i], around(0, plan_->deviation[i]));
    }
    set.known[i] = monotone_bounds(set, i, since);
    set.known[i].range = intersect(set.known[i].range, space_.range(set[i]));
    space_.promote(set[i]);
  }
  set.symbols = space_.symbols();
}

}  // namespace nncs
