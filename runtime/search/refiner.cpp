#include "runtime/search/refiner.h"

#include <algorithm>
#include <numeric>

#include "runtime/proof/arithmetic/interval.h"
#include "runtime/search/falsifier/falsifier.h"

namespace nncs {
namespace {

/// A variable is not cut finer than this part of its interval.
constexpr double finest_cut = 0x1p-30;

Doubt earliest_doubt(const Piece& piece) {
  Doubt earliest;
  for (const Aim& aim : piece.aims) {
    if (aim.open && (!earliest || aim.doubt.time < earliest.time)) earliest = aim.doubt;
  }
  return earliest;
}

bool raise_level(Precision& precision) {
  if (precision.level == max_level) return false;
  ++precision.level;
  return true;
}

bool has_progressed(const Doubt& now, const Doubt& before) {
  return now.time > before.time * 1.02 || now.cause != before.cause ||
         (now.cause == Doubt::Cause::too_wide && now.shortfall < 0.7 * before.shortfall);
}

}  // namespace

double effort_limit(const Model& model) { return 1.2e11 * model.settings.effort; }

int flowpipe_slots(const Model& model) {
  int slots = 1;
  while (!model.discrete && slots * model.periods() < 8) slots *= 2;
  return slots;
}

struct Refiner::Attempt {
  const Piece& piece;
  const std::function<bool()>& stop;
  RunRequest request;
  RunResult run;
  PieceReport report;
};

Refiner::Refiner(const Problem& problem, const AnalysisOptions& options)
    : problem_(problem),
      model_(problem.model),
      loop_(problem),
      orders_(automatic_orders(model_)),
      split_(options.split && model_.settings.split && !problem.variables.empty()),
      full_(options.full || model_.specs.empty()) {
  if (const std::optional<int> forced = options.order ? options.order : model_.settings.order)
    orders_ = {*forced};
}

Piece Refiner::whole_set() const {
  Piece piece{
      problem_.initial_box(), std::vector<Aim>(model_.specs.size() + 1, {true}), {orders_.front(), 0}};
  piece.aims.back().open = full_;
  return piece;
}

RunRequest Refiner::request_for(const Piece& piece, const std::function<bool()>& stop) const {
  RunRequest request{.start = piece.start,
                     .precision = piece.precision,
                     .single = problem_.variables.empty(),
                     .work_limit = effort_limit(model_),
                     .stop = stop};
  for (std::size_t spec = 0; spec < model_.specs.size(); ++spec) {
    if (piece.aims[spec].open) request.goals.push_back({spec});
  }
  return request;
}

AimReport Refiner::search(std::size_t spec, const Piece& piece, const std::vector<double>& slopes,
                          int batches, const std::function<bool()>& stop, double& work) {
  Search plan{spec, piece.start, {}, batches, static_cast<std::uint64_t>(piece.depth) * 16 + piece.tries,
              stop};
  // The Taylor model of the open comparison points to the corners at which it is most and least.
  for (double side : {1.0, -1.0}) {
    if (slopes.empty()) break;
    std::vector<double>& corner = plan.hints.emplace_back(piece.start.size());
    std::ranges::transform(piece.start, corner.begin(), [](Interval range) { return mid(range); });
    for (std::size_t v = 0; v < slopes.size(); ++v) {
      const Interval range = piece.start[problem_.variables[v]];
      corner[problem_.variables[v]] = side * slopes[v] > 0 ? range.hi : range.lo;
    }
  }
  AimReport report;
  auto confirm = [&](const Scenario& scenario) {
    const RunResult run = loop_.run({.start = piece.start,
                                     .goals = {{spec, true}},
                                     .precision = piece.precision,
                                     .scenario = &scenario,
                                     .single = true,
                                     .polish = true,
                                     .work_limit = effort_limit(model_),
                                     .stop = stop});
    work += run.work;
    if (run.goals[0].proved)
      report = {false, run.goals[0].margin, Counterexample{scenario, run.goals[0].time}};
    return run.goals[0].proved;
  };
  falsify(model_, problem_.networks, problem_.compiled(piece.precision.order).kernels, plan, confirm);
  return report;
}

AimReport Refiner::search_hard(std::size_t spec, const Box& region, double spent,
                               const std::function<bool()>& stop) {
  Piece piece = whole_set();
  piece.start = region;
  piece.precision.level = 1;
  double work = 0;
  double period_cost = 2000;
  for (const Network& network : model_.networks) {
    for (const Layer& layer : network.layers) period_cost += layer.outputs * (0.2 * layer.inputs + 10);
  }
  const double batch_cost = period_cost * static_cast<double>(model_.periods());
  const auto batches = static_cast<int>(std::clamp((5e7 + 0.1 * spent) / batch_cost, 2.0, 400.0));
  return search(spec, piece, {}, batches, stop, work);
}

/// Searches hardest in the whole set, and then now and again in the pieces that resist.
void Refiner::falsify_open_specs(Attempt& attempt) {
  const Piece& piece = attempt.piece;
  if (piece.tries > (piece.depth == 0 ? max_level + 1 : 0) || piece.depth % 4 != 0) return;
  const int batches = piece.depth > 0 ? 1 : (piece.tries == 0 ? 2 : 6);
  for (std::size_t g = 0; g < attempt.request.goals.size(); ++g) {
    const std::size_t spec = attempt.request.goals[g].spec;
    Aim& aim = attempt.report.piece.aims[spec];
    if (!aim.open) continue;
    attempt.report.aims[spec] =
        search(spec, piece, attempt.run.goals[g].slopes, batches, attempt.stop, attempt.report.work);
    attempt.report.work += 0.3 * batches * attempt.run.work;
  }
}

std::optional<std::size_t> Refiner::variable_to_split(const Attempt& attempt) const {
  std::vector<double> scores(problem_.variables.size());
  auto add = [&](const std::vector<double>& parts, double weight) {
    const double total = std::transform_reduce(parts.begin(), parts.end(), 0.0, std::plus(),
                                               [](double x) { return std::abs(x); });
    if (!(total > 1e-9 && total < infinity)) return;
    for (std::size_t v = 0; v < parts.size(); ++v) scores[v] += weight * std::abs(parts[v]) / total;
  };
  add(attempt.run.blame, 1);
  for (std::size_t g = 0; g < attempt.run.goals.size(); ++g) {
    // `eventually` also needs the trajectories of a piece to arrive together.
    const bool arrival = model_.specs[attempt.request.goals[g].spec].kind == Spec::Kind::eventually;
    if (attempt.run.goals[g].doubt) add(attempt.run.goals[g].slopes, arrival ? 1 : 0.1);
  }
  const Box whole = problem_.initial_box();
  std::optional<std::size_t> best;
  double best_score = 0;
  for (std::size_t v = 0; v < scores.size(); ++v) {
    const std::size_t i = problem_.variables[v];
    const Interval range = attempt.piece.start[i];
    const double part = width(range) / width(whole[i]);
    if (!(part > finest_cut && range.lo < mid(range) && mid(range) < range.hi)) continue;
    // The width breaks ties, and in the end outweighs a blame that has misled.
    const double score = (scores[v] + 0.03) * std::pow(part, 0.35);
    if (score > std::exchange(best_score, std::max(best_score, score))) best = i;
  }
  return best;
}

/// The best margin that the piece's centre is proved with, or nothing. What one start cannot achieve, no
/// amount of splitting will.
std::optional<double> Refiner::margin_at_centre(Attempt& attempt) {
  RunRequest request = request_for(attempt.report.piece, attempt.stop);
  for (int i : problem_.variables) request.start[i] = point(mid(request.start[i]));
  request.single = true;
  request.to_horizon = attempt.report.piece.aims.back().open && request.goals.empty();
  const RunResult run = loop_.run(request);
  attempt.report.work += run.work;
  std::optional<double> margin;
  if (request.to_horizon && run.complete) margin = infinity;
  for (const GoalState& goal : run.goals) {
    if (goal.proved) margin = std::max(margin.value_or(0), goal.margin);
  }
  return margin;
}

bool Refiner::raise_order(Precision& precision) const {
  if (precision.order == orders_.back()) return false;
  precision.order = *std::ranges::upper_bound(orders_, precision.order);
  return true;
}

/// The whole set gets a higher order before it is split, where splitting would cost more than compiling that.
/// Its pieces keep the order only if it has paid. Returns true if the trial is what comes next.
bool Refiner::try_higher_order(const RunResult& run, Piece& next) const {
  if (next.depth > 0 || run.looseness.empty()) return false;
  if (next.looseness > 0) {
    const auto period = static_cast<std::size_t>(next.looseness_period);
    if (period >= run.looseness.size() || run.looseness[period] > next.looseness / 2)
      next.precision.order = orders_.front();
    next.looseness = 0;
    return false;
  }
  const double work_to_halve = std::ldexp(run.work, static_cast<int>(problem_.variables.size()));
  if (next.precision.order == orders_.back() || work_to_halve < 5e7) return false;
  // Before the errors have begun to feed on themselves.
  const auto runaway = std::ranges::find_if(run.looseness, [](double looseness) { return looseness > 0.3; });
  next.looseness_period = std::min(runaway - run.looseness.begin(), std::ssize(run.looseness) - 1);
  next.looseness = run.looseness[next.looseness_period] + tiny;
  return raise_order(next.precision);
}

/// Asked every few bisections, when progress has stalled or the doubt may be beyond cure. What disturbances
/// add does not shrink with the piece, so with them it is asked from the start.
bool Refiner::splitting_can_help(Attempt& attempt, Piece& next, const Doubt& doubt) {
  if (doubt.cause == Doubt::Cause::stiff) return margin_at_centre(attempt).has_value();
  if (next.depth % std::clamp(static_cast<int>(problem_.variables.size()) + 2, 4, 8) != 0) return true;
  const bool fatal = doubt.cause == Doubt::Cause::undefined || doubt.cause == Doubt::Cause::escape;
  const bool stalled = next.depth > 0 && !has_progressed(doubt, next.landmark);
  if (next.depth > 0 ? fatal || stalled : !fatal && !model_.disturbances.empty()) {
    const std::optional<double> margin = margin_at_centre(attempt);
    if (!margin) return false;
    const bool scant = stalled && doubt.cause == Doubt::Cause::too_wide && *margin < doubt.shortfall &&
                       !model_.disturbances.empty();
    if (scant) raise_level(next.precision);
  }
  next.landmark = doubt;
  return true;
}

void Refiner::plan_next(Attempt& attempt) {
  Piece next = attempt.report.piece;
  for (std::size_t spec = 0; spec < model_.specs.size(); ++spec) {
    next.aims[spec].open = next.aims[spec].open && !attempt.report.aims[spec].counterexample;
  }
  auto retry = [&] {
    ++next.tries;
    attempt.report.next.push_back(next);
  };
  const Doubt doubt = earliest_doubt(next);
  if (!doubt) {
    // Whoever asks for the full enclosure wants its bounds, so a loose one gets the higher order.
    next.aims.back().open = full_ && next.depth == 0 && attempt.run.ends_loose && raise_order(next.precision);
    if (next.aims.back().open) retry();
    return;
  }
  if (doubt.cause == Doubt::Cause::effort) return;
  const std::optional<std::size_t> variable = split_ ? variable_to_split(attempt) : std::nullopt;
  if (!variable || !splitting_can_help(attempt, next, doubt)) {
    if (doubt.cause == Doubt::Cause::stiff) return;
    // Errors that feed on themselves seldom yield to one more level if the last made no difference.
    const bool runaway = doubt.cause == Doubt::Cause::diverged || doubt.cause == Doubt::Cause::escape;
    if (runaway && !variable && next.precision.level > 0 &&
        !has_progressed(doubt, earliest_doubt(attempt.piece)))
      return;
    // The order makes no difference to a single start.
    if ((!variable && raise_order(next.precision)) || raise_level(next.precision)) retry();
    return;
  }
  if (try_higher_order(attempt.run, next)) {
    retry();
    return;
  }
  next.depth += 1;
  next.tries = 0;
  const Interval range = next.start[*variable];
  for (Interval half : {Interval{range.lo, mid(range)}, Interval{mid(range), range.hi}}) {
    next.start[*variable] = half;
    attempt.report.next.push_back(next);
  }
}

PieceReport Refiner::process(const Piece& piece, Executor* executor, const std::function<bool()>& stop) {
  Attempt attempt{
      piece, stop, request_for(piece, stop), {}, {piece, std::vector<AimReport>(piece.aims.size())}};
  RunRequest& request = attempt.request;
  PieceReport& report = attempt.report;
  request.executor = executor;
  request.slots = flowpipe_slots(model_);
  request.to_horizon = full_;
  request.unless_in_doubt = piece.depth > 0;
  request.polish = piece.depth == 0;
  request.patience = split_ && !(full_ && piece.depth == 0) ? 4 + piece.depth : 0;
  attempt.run = loop_.run(request);
  const RunResult& run = attempt.run;
  report.work = report.piece.cost = run.work;
  for (std::size_t g = 0; g < request.goals.size(); ++g) {
    report.aims[request.goals[g].spec] = {run.goals[g].proved, run.goals[g].margin};
    report.piece.aims[request.goals[g].spec] = {!run.goals[g].proved, run.goals[g].doubt};
  }
  if (full_) {
    report.piece.aims.back().open = false;
    report.piece.aims.back() = {!run.complete, run.failure ? run.failure : earliest_doubt(report.piece)};
  }
  falsify_open_specs(attempt);
  plan_next(attempt);
  if (report.next.empty() || piece.depth == 0) report.tube = std::move(attempt.run.tube);
  report.stopped = stop && stop();
  return std::move(report);
}

}  // namespace nncs
