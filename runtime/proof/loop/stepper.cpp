#include "runtime/proof/loop/stepper.h"

#include <algorithm>
#include <stdexcept>

namespace nncs {
namespace {

/// Branches that one branch may fork into within a period.
constexpr std::size_t fork_limit = 128;

int symbol_budget(const Problem& problem, int level) {
  const auto rows = static_cast<int>(problem.rows());
  const int automatic = (24 + 4 * rows) << level;
  // Reduction itself takes one symbol per row.
  return std::max(problem.model.settings.symbols.value_or(automatic), rows + 1);
}

int symbol_capacity(const Problem& problem, int budget) {
  const int after_merge =
      problem.may_branch ? joined_symbols(budget, static_cast<int>(problem.variables.size())) : budget;
  return after_merge + 2 * static_cast<int>(problem.rows()) + problem.network_symbols + 2;
}

StepPolicy step_policy(const Model& model, const RunRequest& request) {
  const auto periods = static_cast<double>(model.periods());
  const double finer = 1 << (2 * request.precision.level);
  const double tolerance =
      model.settings.tolerance.value_or(0.004 / std::clamp(periods, 4.0, 200.0) / (finer * finer));
  return {tolerance, request.single ? max_time_order : 7 + request.precision.level, periods / 48 / finer,
          0.2 / finer};
}

/// A scenario's value as it is printed: the decimal is within an ulp of the double.
Interval scenario_value(const Variable& variable, double value) {
  const Interval declared{variable.lo.bounds.lo, variable.hi.bounds.hi};
  if (!variable.uncertain) return declared;
  // A multiple of 2^-10 below 2^16 has at most 15 digits, so it is printed exactly.
  const bool is_short = std::abs(value) < 0x1p16 && std::floor(value * 0x1p10) == value * 0x1p10;
  if (!contains(declared, value)) throw std::logic_error("a scenario leaves the declared set");
  return is_short ? point(value) : intersect(declared, {next_down(value), next_up(value)});
}

Interval disturbance_in(const Model& model, const Scenario* scenario, std::size_t w, std::int64_t period,
                        int segment) {
  const Variable& variable = model.disturbances[w];
  if (scenario == nullptr) return {variable.lo.bounds.lo, variable.hi.bounds.hi};
  return scenario_value(
      variable,
      scenario->disturbances.at((period * scenario->segments + segment) * model.disturbances.size() + w));
}

/// The bounds of a part of a variable's declared interval.
Bounds bounds_within(const Variable& variable, Interval part) {
  if (part.lo == part.hi) return bounds_of(number_of(part.lo));
  return {part, variable.lo.exact, variable.hi.exact};
}

}  // namespace

Stepper::Stepper(const Problem& problem, Precision precision)
    : problem_(problem),
      model_(problem.model),
      level_(precision.level),
      symbol_budget_(symbol_budget(problem, level_)),
      space_(problem.compiled(precision.order).kernels, problem.compiled(precision.order).layout,
             symbol_capacity(problem, symbol_budget_)),
      evaluator_(space_, model_, problem.series.graph, problem.networks),
      integrator_(space_, evaluator_, model_, problem.series),
      monitor_(problem, space_, evaluator_, integrator_),
      assigned_(problem.rows(), space_.stride()),
      assigned_bounds_(problem.rows()) {
  for (const Input& input : model_.inputs) next_inputs_.push_back(input.next);
}

void Stepper::take_blame(std::vector<double>& total) {
  for (std::size_t v = 0; v < total.size(); ++v) total[v] += std::exchange(evaluator_.blame[v], 0);
}

Branch Stepper::start(const RunRequest& request) {
  Branch branch{.set = Set(space_, problem_.rows()), .goals = monitor_.initial_states(request)};
  Set& set = branch.set;
  space_.use_symbols(0);
  for (std::size_t i = 0; i < request.start.size(); ++i) {
    const Variable& variable = model_.start_variable(i);
    const Interval part = request.scenario != nullptr
                              ? scenario_value(variable, request.scenario->start.at(i))
                              : request.start[i];
    set.known[i] = bounds_within(variable, part);
    space_.set_constant(set[i], part);
  }
  for (std::size_t v = 0; v < problem_.variables.size(); ++v) {
    double* row = set[problem_.variables[v]];
    row[row_header + v] = std::exchange(row[row_radius], 0);
    space_.measure(row);
  }
  for (std::size_t i = 0; i < model_.inputs.size(); ++i) {
    set.known[problem_.first_input() + i] = bounds_of(model_.inputs[i].initial);
    space_.set_constant(set[problem_.first_input() + i], model_.inputs[i].initial.bounds);
  }
  branch.largest_size = branch.largest_spread = std::vector<double>(model_.states.size());
  return branch;
}

const Evaluation& Stepper::evaluate_guard(const Set& set, std::size_t guard) {
  evaluator_.load(set);
  evaluator_.begin(Evaluator::Doubt::enclose);
  return evaluator_.evaluate(problem_.guards[guard]);
}

/// A join overshoots. Cutting it back to the hull of what was joined, along the guards and the states, keeps
/// a set that chatters around a guard from growing.
void Stepper::merge(std::vector<Branch>& branches) {
  for (Branch& branch : branches) {
    space_.use_symbols(branch.set.symbols);
    branch.margins.resize(problem_.guards.size());
    for (std::size_t g = 0; g < branch.margins.size(); ++g) {
      const Evaluation& guard = evaluate_guard(branch.set, g);
      branch.margins[g] = guard.defined() ? guard.bounds.range : entire;
    }
  }
  merge_branches(branches, std::size_t{8} << (2 * level_), problem_, space_, reducer_, symbol_budget_);
  for (Branch& branch : branches) {
    if (!std::exchange(branch.joined, false)) continue;
    Set& set = branch.set;
    for (std::size_t i = 0; i < model_.states.size(); ++i) {
      make_room(set, 1);
      space_.copy(assigned_[0], set[i]);
      cut_along(space_, set, assigned_[0], set.known[i].range);
    }
    for (std::size_t g = 0; g < branch.margins.size(); ++g) {
      make_room(set, 1);
      const Evaluation& guard = evaluate_guard(set, g);
      if (!guard.defined() || guard.row == nullptr) continue;
      space_.copy(assigned_[0], guard.row);
      cut_along(space_, set, assigned_[0], -branch.margins[g]);
    }
  }
}

void Stepper::set_clock(const Instant& instant) {
  const auto count = static_cast<double>(instant.step);
  const Ratio whole{instant.step, 1};
  evaluator_.step() = {{point(count), whole, whole, true}};
  const Bounds periods =
      instant.at_sample() ? evaluator_.step().bounds : Bounds{point(count) + instant.fraction};
  evaluator_.time() = {enclose(Op::mul, periods, bounds_of(model_.period)).value_or(Bounds{entire})};
}

/// Reduces well below the budget, so that it is not due again at once.
void Stepper::make_room(Set& set, int spare) {
  if (set.symbols > symbol_budget_) reducer_.reduce(space_, set, symbol_budget_ * 2 / 3);
  space_.use_symbols(set.symbols, spare);
}

/// Keeps only a row's bounds, so that its symbols need no longer be kept.
void Stepper::forget(Set& set, std::size_t row) {
  space_.use_symbols(set.symbols);
  space_.set_constant(set[row], set.known[row].range);
}

/// Gives each disturbance that is read at this sample a new symbol.
void Stepper::draw_disturbances(const RunRequest& request, Set& set, std::int64_t period, bool for_plant) {
  if (model_.disturbances.empty()) return;
  make_room(set, static_cast<int>(model_.disturbances.size()));
  for (std::size_t w = 0; w < model_.disturbances.size(); ++w) {
    const std::size_t row = problem_.first_disturbance() + w;
    set.known[row] =
        bounds_within(model_.disturbances[w], disturbance_in(model_, request.scenario, w, period, 0));
    space_.set_constant(set[row], set.known[row].range);
    if (for_plant || problem_.is_noise[w]) space_.promote(set[row]);
  }
  set.symbols = space_.symbols();
}

/// Sets consecutive rows to the values of `roots`, all read from the old set.
Evaluation Stepper::assign(Branch& branch, const std::vector<NodeId>& roots, std::size_t first_row) {
  Set& set = branch.set;
  make_room(set, problem_.network_symbols + static_cast<int>(roots.size()) + 1);
  evaluator_.load(set);
  evaluator_.begin(branch.crowded ? Evaluator::Doubt::enclose : Evaluator::Doubt::fork, &branch.knowledge);
  for (std::size_t i = 0; i < roots.size(); ++i) {
    const Evaluation& value = evaluator_.evaluate(roots[i]);
    if (!value.defined()) return value;
    evaluator_.write(assigned_[i], value);
    assigned_bounds_[i] = value.bounds;
  }
  for (std::size_t i = 0; i < roots.size(); ++i) {
    double* row = set[first_row + i];
    set.known[first_row + i] = assigned_bounds_[i];
    const Interval range = assigned_bounds_[i].range;
    // A model that is mostly remainder, and far wider than the range, is worse than none.
    if (assigned_[i][row_radius] + assigned_[i][row_symbol_norm] <= 2 * width(range)) {
      space_.copy(row, assigned_[i]);
    } else {
      space_.set_constant(row, range);
    }
    if (!is_exact(assigned_bounds_[i])) space_.promote(row);
  }
  set.symbols = space_.symbols();
  branch.forget_choices();
  return {};
}

/// Replaces a branch by one for each way that `node` may go, each contracted to where it does.
void Stepper::fork(std::vector<Branch>& branches, std::size_t index, NodeId node, double time) {
  const std::vector<std::uint32_t> outcomes = evaluator_.outcomes(node);
  if (branches.size() + outcomes.size() > fork_limit) {
    // A continuous plant's arms cannot be enclosed as one.
    Branch& branch = branches[index];
    branch.crowded = branch.phase == Branch::Phase::control || model_.discrete;
    if (!branch.crowded) branch.failure = {Doubt::Cause::branches, time, node};
    return;
  }
  const int symbols = space_.symbols();
  // The evaluator's values point into the parent's rows, which stay where they are when it moves.
  Branch parent = std::move(branches[index]);
  parent.forked = true;
  branches[index] = {.phase = Branch::Phase::empty};
  for (std::uint32_t outcome : outcomes) {
    Branch child = parent;
    space_.count_symbols(symbols);
    const std::vector<double*> constraints = evaluator_.assume(node, outcome, child.knowledge);
    if (problem_.is_timeless[node]) child.lasting.push_back({node, outcome});
    for (const Knowledge::Fact& fact : child.knowledge.facts) {
      const Node& subject = problem_.series.graph.nodes[fact.node];
      if (subject.op < Op::state || subject.op > Op::input) continue;
      Bounds& known = child.set.known[model_.leaf_index(subject)];
      known = fact.upper ? at_most(known, fact.limit) : at_least(known, fact.limit);
    }
    space_.work += 0.2 * static_cast<double>(child.set.rows.size()) + 500;
    if (contract(space_, child.set, constraints)) branches.push_back(std::move(child));
  }
}

Evaluation Stepper::arrive(const RunRequest& request, Branch& branch, const Instant& now) {
  make_room(branch.set, 1);
  if (Evaluation outcome = monitor_.separate_arrivals(request, branch, now); !outcome.defined())
    return outcome;
  branch.phase = Branch::Phase::control;
  return {};
}

Evaluation Stepper::control(const RunRequest& request, Branch& branch, const Instant& now) {
  if (Evaluation outcome = assign(branch, next_inputs_, problem_.first_input()); !outcome.defined())
    return outcome;
  if (problem_.specs_read_inputs) monitor_.at_instant(request, branch, now, true);
  for (std::size_t row = problem_.first_disturbance(); row < problem_.rows(); ++row) forget(branch.set, row);
  if (model_.discrete) draw_disturbances(request, branch.set, now.step, true);
  if (model_.discrete && request.shapes) {
    make_room(branch.set, 0);
    evaluator_.load(branch.set);
    emit_shape(request, now.step, now.time, now.time, branch.set.symbols);
  }
  branch.phase = Branch::Phase::choose;
  return {};
}

/// The discrete plant's step, or the continuous plant's guards.
Evaluation Stepper::choose(const RunRequest& request, Branch& branch, const Instant& now) {
  if (model_.discrete) {
    Evaluation outcome = assign(branch, model_.plant, 0);
    if (outcome.defined()) end_period(request, branch, now.step);
    return outcome;
  }
  if (problem_.plant_chooses) {
    make_room(branch.set, 1);
    evaluator_.load(branch.set);
    evaluator_.begin(Evaluator::Doubt::fork, &branch.knowledge);
    if (Evaluation outcome = integrator_.decide(branch.knowledge); !outcome.defined()) return outcome;
  }
  branch.phase = Branch::Phase::flow;
  return {};
}

void Stepper::record_step(const RunRequest& request, Branch& branch, std::int64_t period) {
  const Interval span = integrator_.span();
  const std::size_t states = model_.states.size();
  for (auto slot = static_cast<int>(span.lo * request.slots); slot < span.hi * request.slots; ++slot) {
    const Interval whole{static_cast<double>(slot) / request.slots, (slot + 1.0) / request.slots};
    const Interval part = intersect(whole, span);
    const std::vector<Bounds>& box = integrator_.box_over(branch.set, part);
    if (branch.slots.size() <= slot * states) branch.slots.resize((slot + 1) * states, {infinity, -infinity});
    for (std::size_t i = 0; i < states; ++i)
      branch.slots[slot * states + i] = hull(branch.slots[slot * states + i], box[i].range);
    if (!request.shapes) continue;
    integrator_.load_over(branch.set, part, true);
    emit_shape(request, period * request.slots + slot, problem_.time_at(period, part.lo),
               problem_.time_at(period, part.hi), branch.set.symbols + 1);
  }
}

void Stepper::flow(const RunRequest& request, Branch& branch, std::int64_t period) {
  if (problem_.plant_chooses) integrator_.adopt(branch.knowledge);
  const StepPolicy policy = step_policy(model_, request);
  const Interval end = problem_.end_of(period);
  const int segments =
      request.scenario != nullptr && !model_.disturbances.empty() ? request.scenario->segments : 1;
  for (bool last = false; !last;) {
    const double time = problem_.time_at(period, branch.reached);
    if (const Doubt::Cause cause = reason_to_stop(request, branch); cause != Doubt::Cause::none) {
      branch.failure = {cause, time};
      return;
    }
    if (!branch.has_more_to_do(request)) {
      branch.phase = Branch::Phase::rest;
      return;
    }
    const auto segment = static_cast<int>(branch.reached * segments);
    for (std::size_t w = 0; w < model_.disturbances.size(); ++w) {
      integrator_.disturbances()[w] = disturbance_in(model_, request.scenario, w, period, segment);
    }
    make_room(branch.set, 0);
    const double limit = std::min((segment + 1.0) / segments, end.hi);
    if (branch.reached > end.lo || !integrator_.expand(branch.set, branch.knowledge, period, branch.reached,
                                                       limit, policy, branch.steps)) {
      const std::optional<NodeId> node = integrator_.obstacle();
      branch.failure = {node ? Doubt::Cause::undefined : Doubt::Cause::escape, time, node.value_or(no_node)};
      return;
    }
    if (request.slots > 0) record_step(request, branch, period);
    monitor_.over_step(request, branch, period);
    branch.reached = integrator_.span().hi;
    branch.step_count += 1;
    last = branch.reached == end.hi;
    integrator_.move(branch.set, last ? end : point(branch.reached), branch.steps);
  }
  end_period(request, branch, period);
}

Doubt::Cause Stepper::reason_to_stop(const RunRequest& request, Branch& branch) const {
  double scale = 0;
  for (std::size_t i = 0; i < model_.states.size(); ++i) {
    const double* row = branch.set[i];
    if (!(row[row_magnitude] < largest_magnitude)) return Doubt::Cause::escape;
    branch.largest_spread[i] = std::max(branch.largest_spread[i], row[row_spread]);
    branch.largest_size[i] = std::max(branch.largest_size[i], row[row_spread] + std::abs(row[row_centre]));
    scale = std::max(scale, branch.largest_size[i]);
  }
  // Disturbances and merged branches live in the remainder by right.
  branch.longest_span = std::max(branch.longest_span, branch.step_count > 0 ? branch.steps.span : 0);
  const double patience =
      request.patience > 0 ? request.patience : (16 * branch.steps.span < branch.longest_span ? 8 : 0);
  if (patience > 0 && !branch.forked && model_.disturbances.empty()) {
    for (std::size_t i = 0; i < model_.states.size(); ++i) {
      const double size = std::max({branch.largest_spread[i], branch.largest_size[i] / 8, 1e-4 * scale});
      if (branch.set[i][row_symbol_norm] > patience * size) return Doubt::Cause::diverged;
    }
  }
  const double steps_in_all = static_cast<double>(model_.periods()) / branch.steps.span;
  // A small effort ends in the work limit, which does not blame the plant.
  const double effort = std::max(model_.settings.effort, 1.0);
  const double allowance = effort * (4e6 + 100.0 * static_cast<double>(model_.periods()));
  if (branch.step_count > 5000 * effort && steps_in_all > allowance) return Doubt::Cause::stiff;
  if (space_.work > request.work_limit) return Doubt::Cause::effort;
  return request.stop && request.stop() ? Doubt::Cause::stopped : Doubt::Cause::none;
}

void Stepper::end_period(const RunRequest& request, Branch& branch, std::int64_t period) {
  Set& set = branch.set;
  branch.phase = Branch::Phase::rest;
  branch.finished = true;
  branch.forget_choices();
  space_.use_symbols(set.symbols);
  for (std::size_t i = 0; i < model_.states.size(); ++i) {
    set.known[i].range = intersect(set.known[i].range, space_.tight_range(set[i]));
    branch.end.push_back(set.known[i].range);
  }
  const bool is_last = period + 1 == model_.periods();
  const Instant now = is_last ? model_.horizon : Instant{period + 1, {}, problem_.time_at(period + 1, 0)};
  set_clock(now);
  monitor_.at_instant(request, branch, now, is_last || !problem_.specs_read_inputs);
  if (is_last && model_.discrete && request.shapes) {
    evaluator_.load(set);
    emit_shape(request, now.step, now.time, now.time, set.symbols);
  }
  for (std::size_t row = problem_.first_input(); row < problem_.rows(); ++row) {
    if (row >= problem_.first_disturbance() || !problem_.is_memory[row - problem_.first_input()])
      forget(set, row);
  }
}

void Stepper::advance(const RunRequest& request, std::vector<Branch>& branches, std::int64_t period) {
  const Instant now{period, {}, problem_.time_at(period, 0)};
  evaluator_.executor = request.executor;
  Branch& first = branches.front();
  monitor_.polish = request.polish;
  first.phase = problem_.arrivals_fork && level_ > 0 ? Branch::Phase::arrive : Branch::Phase::control;
  first.reached = 0;
  first.finished = false;
  first.slots.clear();
  first.end.clear();
  if (period == 0) {
    set_clock(now);
    space_.use_symbols(first.set.symbols);
    monitor_.at_instant(request, first, now, !problem_.specs_read_inputs);
  }
  if (const Doubt::Cause cause = reason_to_stop(request, first); cause != Doubt::Cause::none)
    first.failure = {cause, now.time};
  draw_disturbances(request, first.set, period, false);

  for (std::size_t i = 0; i < branches.size(); ++i) {
    while (branches[i].phase < Branch::Phase::rest && !branches[i].failure) {
      Branch& branch = branches[i];
      set_clock(now);
      Evaluation outcome;
      switch (branch.phase) {
        case Branch::Phase::arrive:
          outcome = arrive(request, branch, now);
          break;
        case Branch::Phase::control:
          outcome = control(request, branch, now);
          break;
        case Branch::Phase::choose:
          outcome = choose(request, branch, now);
          break;
        default:
          flow(request, branch, period);
      }
      if (outcome.status == Evaluation::Status::undefined)
        branch.failure = {Doubt::Cause::undefined, now.time, outcome.culprit};
      if (outcome.status == Evaluation::Status::fork) fork(branches, i, outcome.culprit, now.time);
    }
  }
  std::erase_if(branches, [](const Branch& branch) { return branch.phase == Branch::Phase::empty; });
}

/// The evaluator holds the set, over this many symbols.
void Stepper::emit_shape(const RunRequest& request, std::int64_t slot, double from, double to, int symbols) {
  const std::size_t size = model_.observables.size();
  const Layout& layout = space_.layout();
  Shape shape{slot,
              from,
              to,
              std::vector<double>(size),
              std::vector<double>((layout.variables + symbols) * size),
              std::vector<double>(size)};
  evaluator_.begin(Evaluator::Doubt::enclose);
  for (std::size_t o = 0; o < size; ++o) {
    const Evaluation& value = evaluator_.evaluate(model_.observables[o].node);
    Interval rest = value.defined() ? value.bounds.range : entire;
    if (value.defined() && value.row != nullptr && width(space_.range(value.row)) < 1.5 * width(rest)) {
      for (int v = 0; v < layout.variables; ++v) shape.generators[v * size + o] = value.row[row_header + v];
      for (int s = 0; s < symbols; ++s)
        shape.generators[(layout.variables + s) * size + o] = value.row[layout.symbols() + s];
      const Interval range = space_.range(value.row);
      rest = around(mid(range),
                    std::max(radius(range) - value.row[row_degree_norms] - value.row[row_symbol_norm], 0.0));
    }
    shape.centre[o] = mid(rest);
    shape.radius[o] = radius(rest);
  }
  request.shapes(shape);
}

}  // namespace nncs
