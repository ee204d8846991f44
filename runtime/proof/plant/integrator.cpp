#include "runtime/proof/plant/integrator.h"

#include <algorithm>

namespace nncs {
namespace {

/// A period's ends are exact, so that `t <= 0.3` holds throughout the one that ends there.
Bounds times_in(std::int64_t period, const Number& length) {
  const Interval counts{static_cast<double>(period), static_cast<double>(period + 1)};
  return enclose(Op::mul, {counts, {period, 1}, {period + 1, 1}}, bounds_of(length)).value_or(Bounds{entire});
}

std::size_t most_entries(const SeriesProgram& program) {
  int most = 0;
  for (const MatrixProduct& product : program.products) most = std::max(most, product.layer->outputs);
  return most;
}

}  // namespace

Integrator::Integrator(Space& space, Expressions& expressions, const Model& model,
                       const SeriesProgram& program, const std::vector<PackedNetwork>& networks,
                       int shared_symbols)
    : space_(space),
      expressions_(expressions),
      model_(model),
      program_(program),
      shared_symbols_(shared_symbols),
      corridor_(space, expressions, model, program),
      chord_(space, expressions, program),
      prover_(model, program, space.tuning(), corridor_, chord_),
      step_(space, expressions, model, program),
      propagator_(space, model, networks),
      entries_(most_entries(program), space.stride()),
      entry_ranges_(most_entries(program)),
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
    expressions.place(program.stored[slot], step_.row(0, slot));
}

Evaluation Integrator::decide(Evaluator& evaluator, Knowledge& knowledge) {
  visited_.assign(program_.graph.nodes.size(), false);
  pending_ = program_.roots;
  while (!pending_.empty()) {
    const NodeId id = pending_.back();
    pending_.pop_back();
    if (visited_[id] || program_.is_opaque[id]) continue;
    visited_[id] = true;
    const Node& node = program_.graph.nodes[id];
    if (!program_.moving[id]) {
      if (const Evaluation& value = evaluator.evaluate(id); !value.defined()) return value;
    } else if (node.op == Op::select || node.op == Op::lookup) {
      std::uint32_t operand = 0;
      if (Evaluation choice = evaluator.choose(id, operand); !choice.defined()) return choice;
      knowledge.decisions.push_back({id, operand});
      pending_.push_back(node.args[operand]);
    } else {
      pending_.insert(pending_.end(), node.args.begin(), node.args.end());
    }
  }
  return {};
}

void Integrator::adopt(const Knowledge& knowledge) {
  if (knowledge.decisions == adopted_) return;
  adopted_ = knowledge.decisions;
  for (const auto& [id, outcome] : knowledge.decisions) prover_.series_.choose(id, outcome);
  prover_.series_.plan();
}

/// Fills in coefficient 0 of what the recurrences read, and coefficient 1 of the leaves.
bool Integrator::start_series(Evaluator& evaluator, const Set& set) {
  BoxSeries& series = prover_.series_;
  auto write = [&](Row out, NodeId id) {
    const Evaluation& value = evaluator.evaluate(id);
    if (value.defined()) {
      evaluator.write(out, value);
    } else {
      prover_.obstacle_ = value.culprit;
    }
    return value.defined();
  };
  for (std::size_t i = 0; i < model_.states.size(); ++i) {
    space_.copy(step_.row(0, i), set[i]);
    if (!write(step_.row(1, i), program_.roots[i])) return false;
  }
  if (prover_.plan_.order == 1) return true;
  for (std::size_t slot = model_.states.size(); slot < program_.stored.size(); ++slot) {
    const NodeId id = program_.stored[slot];
    const Op op = program_.graph.nodes[id].op;
    if (is_factor_[id] && series.in_use(id) && !write(step_.row(0, slot), id)) return false;
    if (op != Op::time && op != Op::disturbance) continue;
    for (int k = 1; k < prover_.plan_.order; ++k)
      space_.set_constant(step_.row(k, slot), point(op == Op::time && k == 1 ? 1 : 0));
  }
  std::ranges::transform(series.weights(), weights_.begin(),
                         [](Interval w) { return Weight{mid(w), radius(w)}; });
  return true;
}

/// Charges the variables that the nonlinear terms depend on with the step's relative error.
void Integrator::charge_errors() {
  if (prover_.plan_.order == 1) return;
  const double error = step_.relative_error();
  for (std::size_t slot = 0; slot < program_.stored.size(); ++slot) {
    const NodeId id = program_.stored[slot];
    if (is_factor_[id] && prover_.series_.in_use(id))
      expressions_.charge(step_.row(0, slot), error / product_terms_);
  }
}

void Integrator::multiply(const MatrixProduct& product, int k) {
  if (std::ranges::none_of(product.outputs, [&](NodeId id) { return prover_.series_.in_use(id); })) return;
  const Node& call = program_.graph.nodes[product.call];
  signals_.clear();
  for (NodeId arg : call.args) {
    const ConstRow row = program_.moving[arg] ? step_.row(k, program_.slot[arg]) : Row();
    signals_.push_back({row, row ? space_.range(row) : Interval{}});
  }
  const bool finite = propagator_.run(call.index, signals_, entries_, entry_ranges_.data(), nullptr);
  for (NodeId id : product.outputs) {
    const Row out = step_.row(k, program_.slot[id]);
    space_.set_constant(out, entire);
    if (finite) space_.copy(out, entries_[program_.graph.nodes[id].index]);
  }
}

void Integrator::run_series() {
  const auto multiply_for = [](void* context, std::int64_t product, std::int64_t k) {
    auto* self = static_cast<Integrator*>(context);
    self->multiply(self->program_.products[product], static_cast<int>(k));
  };
  const SeriesCall call{step_.row(0, 0).data(), static_cast<std::int64_t>(space_.stride()),
                        space_.chunks(),        weights_.data(),
                        terms_.data(),          space_.scratch(terms_.size()),
                        multiply_for,           this};
  for (int k = 1; k < prover_.plan_.order; ++k) {
    space_.kernels().series(&call, k);
    space_.work += space_.cost(static_cast<double>(program_.rules.size()), linear_terms_, product_terms_ * k);
  }
}

Step* Integrator::expand(Set& set, const Knowledge& knowledge, const Stretch& stretch,
                         const std::function<bool(StepProver&)>& choose) {
  const std::size_t states = model_.states.size();
  const std::size_t disturbances = stretch.disturbances.size();
  adopt(knowledge);
  // Room for a new symbol per state and two per disturbance. Until the step ends, it serves the corridor and
  // then the time.
  space_.use_symbols(set.symbols, stretch.spare + shared_symbols_ +
                                      static_cast<int>(states + 2 * (disturbances + program_.opaque.size())));
  const auto count = static_cast<double>(stretch.period);
  const Ratio whole{stretch.period, 1};
  StepStart& start = prover_.start_;
  start.from = step_.from_ = stretch.from;
  start.limit = stretch.limit;
  const Bounds step = stretch.open_clock ? Bounds{{count, infinity}, whole, {}, true}
                                         : Bounds{point(count), whole, whole, true};
  start.time = (step.range + point(stretch.from)) * model_.period.bounds;
  std::ranges::copy(stretch.disturbances, start.disturbances.begin());
  for (std::size_t i = 0; i < states; ++i) start.states[i] = set.known[i].range;
  step_.set_ = &set;
  step_.plan_ = &prover_.plan_;
  step_.clock_ = {{{start.time}}, {step}};
  step_.period_times_ = times_in(stretch.period, model_.period);
  if (stretch.open_clock) step_.period_times_.most = {};

  step_.fences_ = nullptr;
  if (stretch.time != nullptr) {
    step_.clock_.time = *stretch.time;
    start.time = stretch.time->bounds.range;
  }
  leaves_.assign(set, step_.clock_, true);
  for (std::size_t w = 0; w < disturbances; ++w)
    leaves_.values[model_.leaf_index({Op::time}) - disturbances + w] = {
        {point(mid(stretch.disturbances[w]))}};
  BoxSeries& series = prover_.series_;
  const Manner nominal{
      .shared = shared_symbols_, .knowledge = &knowledge, .surrogates = &series.surrogates()};
  Evaluator& evaluator = expressions_.over(leaves_, nominal);
  for (NodeId id : series.fixed()) {
    const Evaluation& value = evaluator.evaluate(id);
    prover_.obstacle_ = value.culprit;
    if (!value.defined()) return nullptr;
    series.value(id) = value.bounds.range;
  }
  corridor_.begin(leaves_, knowledge, set.symbols);
  chord_.begin(leaves_, {.shared = shared_symbols_, .knowledge = &knowledge}, set.symbols);
  const bool proved = prover_.begin() && choose(prover_) && prover_.proved();
  space_.work += 4 * std::exchange(prover_.operations_, 0);
  if (!proved) return nullptr;
  if (!prover_.plan_.leap.empty()) {
    for (std::size_t i = 0; i < states; ++i) {
      space_.copy(step_.row(0, i), set[i]);
      space_.copy(step_.row(1, i), chord_.slope(i));
    }
  } else {
    // The evaluator has been used for something else.
    if (!program_.opaque.empty() || chord_.has_read()) {
      space_.count_symbols(set.symbols);
      corridor_.preset(expressions_.over(leaves_, nominal));
    }
    if (!start_series(evaluator, set)) return nullptr;
    run_series();
  }
  set.symbols = space_.symbols();
  step_.sum_up_ends();
  charge_errors();
  return &step_;
}

}  // namespace nncs
