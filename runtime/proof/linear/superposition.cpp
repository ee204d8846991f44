#include "runtime/proof/linear/superposition.h"

#include "runtime/proof/arithmetic/elementary.h"
#include "runtime/proof/arithmetic/product_sum.h"
#include "runtime/proof/loop/start.h"

namespace nncs {
namespace {

/// A bound on the states only scales the defects, so it may be this many e-folds too large.
constexpr double tolerable_growth = 9;
constexpr std::size_t forms_per_task = 16;
constexpr std::size_t states_per_round = 64;

Interval fraction_at(const Instant& instant) { return instant.step > 0 ? point(1) : instant.fraction; }

}  // namespace

std::vector<double> even_grid(int cells) {
  std::vector<double> grid;
  for (int cell = 0; cell <= cells; ++cell) grid.push_back(static_cast<double>(cell) / cells);
  return grid;
}

bool surely_counts(const Spec& spec, double fraction) {
  return fraction >= fraction_at(spec.from).hi && fraction <= fraction_at(spec.to).lo &&
         (!spec.samples_only || fraction == 0 || fraction == 1);
}

Superposition::Superposition(const Problem& problem)
    : problem_(problem),
      model_(problem.model),
      plant_(AffinePlant::of(model_)),
      outputs_(model_.specs.size()),
      suspects_(outputs_.size()) {
  if (!plant_) return;
  const std::vector<bool> affine = affine_nodes(model_);
  for (std::size_t s = 0; s < outputs_.size(); ++s) {
    if (!model_.specs[s].until) outputs_[s] = Outputs::of(model_, affine, model_.specs[s].condition);
  }
}

/// Empty unless all get to the end of the grid.
std::vector<Response> Superposition::respond(std::span<const AffineForm> forms, const Box& start,
                                             std::span<const double> grid, bool with_pushes,
                                             const Effort& effort, double& work) const {
  Box coordinates = start;
  coordinates.emplace_back();
  std::vector<Response> responses(forms.size());
  const double allowance = effort.in_all - work;
  for_each_task(effort.workers, (forms.size() + forms_per_task - 1) / forms_per_task, [&](std::size_t task) {
    Responder responder(*plant(), coordinates, model_.disturbances.size(), effort.parts,
                        effort.leaper ? effort.leaper(*plant()) : Leaper());
    for (std::size_t f = task * forms_per_task; f < std::min(forms.size(), (task + 1) * forms_per_task);
         ++f) {
      responses[f] = responder.respond(forms[f], grid, with_pushes, [&](double spent) {
        return spent * static_cast<double>(forms.size()) > allowance || (effort.stop && effort.stop());
      });
      responses[f].last.clear();
    }
  });
  for (const Response& response : responses) work += response.work;
  const auto is_whole = [&](const Response& response) { return response.calm.size() == grid.size(); };
  return std::ranges::all_of(responses, is_whole) ? responses : std::vector<Response>{};
}

Doubt Superposition::failure(const Effort& effort, double work) const {
  const Doubt::Cause cause = effort.stop && effort.stop()
                                 ? Doubt::Cause::stopped
                                 : (2 * work > effort.in_all ? Doubt::Cause::effort : Doubt::Cause::overflow);
  return {cause};
}

// If each coordinate is within its response plus D Z, and Z is the largest that any gets, then Z is at most
// the largest response over 1 - D.
void Superposition::bound_states(Findings& findings, int slots, const Effort& effort) {
  const Box start = problem_.initial_box();
  const std::size_t states = model_.states.size();
  double first = model_.period.bounds.hi;
  double force = 0;
  for (const Interval range : start) first = std::max<double>(first, magnitude(range));
  for (const AffinePlant::Equation& equation : plant()->equations)
    force = std::max<double>(force, equation.force);
  const bool is_tame = plant()->growth < tolerable_growth;
  if (is_tame)
    largest_ = magnitude((point(first) + point(force)) *
                         enclose(Op::exp, point(std::max(plant()->growth, 0.0))).value_or(entire));

  Effort share = effort;
  if (is_tame) share.in_all = effort.for_boxes;
  const std::vector<double> grid = even_grid(slots);
  std::vector<Response> all;
  while (all.size() < states) {
    std::vector<AffineForm> forms;
    for (std::size_t i = all.size(); i < std::min(states, all.size() + states_per_round); ++i)
      forms.push_back({{{i, point(1)}}});
    std::vector<Response> some = respond(forms, start, grid, false, share, findings.work);
    if (some.empty()) break;
    std::ranges::move(some, std::back_inserter(all));
  }
  double reach = first;
  double defect = all.size() < states ? 1 : 0;
  for (const Response& response : all) {
    defect = std::max<double>(defect, response.defect);
    for (const Interval range : response.over) reach = std::max<double>(reach, magnitude(range));
  }
  if (defect < 1) largest_ = exact_size(std::min<double>(largest_, div_up(reach, add_down(1, -defect))));
  findings.complete = largest_ < largest_magnitude;
  if (!findings.complete) {
    findings.failure = failure(effort, findings.work);
    return;
  }

  Tube& tube = findings.tube;
  tube.samples.assign(start.begin(), start.begin() + static_cast<std::ptrdiff_t>(states));
  tube.samples.resize(2 * states, around(0, largest_));
  tube.slots.assign(slots * states, around(0, largest_));
  for (std::size_t i = 0; i < all.size(); ++i) {
    const Interval slack = around(0, product_up(all[i].defect, largest_));
    tube.samples[states + i] = all[i].calm.back() + around(0, all[i].noise.back()) + slack;
    for (std::size_t slot = 0; slot + 1 < grid.size(); ++slot)
      tube.slots[slot * states + i] = all[i].over[slot] + slack;
  }
}

GoalState Superposition::decide(std::size_t s, const Effort& effort, double& work) {
  const Spec& spec = model_.specs[s];
  const Interval from = fraction_at(spec.from);
  const Interval to = fraction_at(spec.to);
  std::vector<double> grid = even_grid(effort.cells);
  grid.insert(grid.end(), {from.lo, from.hi, to.lo, to.hi});
  std::ranges::sort(grid);
  grid.erase(std::unique(grid.begin(), grid.end()), grid.end());
  std::erase_if(grid, [&](double fraction) { return fraction > to.hi; });
  const std::vector<Response> responses =
      respond(outputs(s)->forms, problem_.initial_box(), grid, false, effort, work);
  if (responses.size() < outputs(s)->forms.size()) return {.doubt = failure(effort, work)};

  const bool always = spec.kind == Spec::Kind::always;
  GoalState state{.margin = always ? infinity : -infinity};
  std::vector<Interval> ranges(responses.size());
  // The points and the cells between them, in turn.
  for (std::size_t place = 0; place + 1 < 2 * grid.size(); ++place) {
    const std::size_t g = place / 2;
    const bool is_point = place % 2 == 0;
    if (grid[g] < from.lo || (spec.samples_only && !(is_point && surely_counts(spec, grid[g])))) continue;
    for (std::size_t o = 0; o < ranges.size(); ++o) {
      const Response& response = responses[o];
      ranges[o] = (is_point ? response.calm[g] + around(0, response.noise[g]) : response.over[g]) +
                  around(0, product_up(response.defect, largest_));
    }
    const double time = problem_.time_at(0, grid[g]);
    const std::optional<Outputs::Margin> margin = outputs(s)->margin(ranges);
    if (!margin && !always && state.margin > 0) break;
    if (!margin || std::isnan(margin->range.lo)) return {.doubt = {Doubt::Cause::undefined, time}};
    if (always ? margin->range.lo >= state.margin
               : margin->range.lo <= state.margin || !is_point || !surely_counts(spec, grid[g]))
      continue;
    if (always && state.margin > 0) state.time = time;
    state.margin = margin->range.lo;
    suspects_[s] = margin->output;
  }
  state.proved = state.margin > 0;
  if (!state.proved)
    state.doubt = {Doubt::Cause::too_wide, always ? state.time : spec.to.time, no_node, -state.margin};
  return state;
}

Findings Superposition::prove(std::span<const std::size_t> specs, int slots, const Effort& effort) {
  Findings findings{.failure = {plant_ ? Doubt::Cause::none : Doubt::Cause::too_large}};
  if (plant_) bound_states(findings, std::max(slots, 1), effort);
  for (const std::size_t spec : specs) {
    const Doubt doubt = outputs(spec) == nullptr ? Doubt{Doubt::Cause::too_large} : findings.failure;
    findings.goals.push_back(doubt ? GoalState{.doubt = doubt} : decide(spec, effort, findings.work));
  }
  return findings;
}

std::optional<Refutation> Superposition::refute(const Scenario& scenario, std::size_t spec,
                                                const Effort& effort, double& work) const {
  if (outputs(spec) == nullptr || model_.specs[spec].kind != Spec::Kind::always) return std::nullopt;
  const int cells = std::max(effort.cells, scenario.segments);
  const std::vector<double> grid = even_grid(cells);
  const Task task{.scenario = &scenario};
  Box start;
  for (std::size_t i = 0; i < model_.start_size(); ++i) start.push_back(start_of(model_, task, i).range);
  // From the end back, as the pushes are.
  std::vector<Interval> signal;
  for (int cell = cells; cell-- > 0;) {
    for (std::size_t w = 0; w < model_.disturbances.size(); ++w) {
      const Interval all = model_.disturbances[w].range();
      const Interval value = disturbance_in(model_, task, w, 0, cell / (cells / scenario.segments));
      signal.push_back(intersect((value - point(mid(all))) / point(radius(all)), {-1, 1}));
    }
  }
  const std::vector<Response> responses = respond(outputs(spec)->forms, start, grid, true, effort, work);
  std::optional<Refutation> worst;
  std::vector<Interval> ranges(outputs(spec)->forms.size());
  for (std::size_t g = 0;
       g < grid.size() && responses.size() == ranges.size() && !(effort.stop && effort.stop()); ++g) {
    if (!surely_counts(model_.specs[spec], grid[g])) continue;
    const std::span<const Interval> felt = std::span(signal).last(g * model_.disturbances.size());
    for (std::size_t o = 0; o < ranges.size(); ++o) {
      ProductSum sum;
      for (std::size_t e = 0; e < felt.size(); ++e) sum.add(responses[o].pushes[e], felt[e]);
      ranges[o] = responses[o].calm[g] + sum.result() + around(0, product_up(responses[o].defect, largest_));
      work += 3 * static_cast<double>(felt.size());
    }
    const std::optional<Outputs::Margin> margin = outputs(spec)->margin(ranges);
    if (margin && -margin->range.hi > (worst ? worst->margin : 0)) {
      if (!worst) worst = Refutation{{scenario}};
      worst->example.time = problem_.time_at(0, grid[g]);
      worst->margin = -margin->range.hi;
    }
  }
  return worst;
}

}  // namespace nncs
