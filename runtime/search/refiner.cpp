#include "runtime/search/refiner.h"

#include <algorithm>
#include <numeric>

#include "runtime/search/falsifier/falsifier.h"
#include "runtime/search/forever/walls.h"
#include "runtime/search/ladder.h"
#include "runtime/search/large.h"
#include "runtime/search/slant.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// A variable is not cut finer than this part of its interval.
constexpr double finest_cut = 0x1p-30;
/// Beside the blame for errors, the slopes of an open comparison count for little: cutting along them helps
/// only if the errors shrink too.
constexpr double slope_weight = 0.1;
/// A variable's width breaks ties, and in the end outweighs a blame that has misled.
constexpr double least_score = 0.03;
constexpr double width_exponent = 0.35;

/// Progress is reviewed about when each variable has been cut once.
constexpr int fewest_cuts_per_review = 4;
constexpr int most_cuts_per_review = 8;
/// A piece that lacks only margin after this many cuts, in all and per variable, is *fine*. It gains more
/// from an order than from a cut, and its errors' directions hardly turn within it.
constexpr int fine_depth = 24;
constexpr int fine_cuts_per_variable = 6;

/// From this looseness per state, half way to the doubt, splitting the start has little to work on.
constexpr double ruling_looseness = 6;
/// The share of a level's margin at the centre for which the level below is the cheaper.
constexpr double plain_share = 0.8;

/// A piece's centre may get much further than the piece. Past this many times its work, and a third of a
/// second, it is taken to succeed.
constexpr double centre_share = 5;
constexpr double least_centre_work = 3e8;

/// About what compiling another order takes, in the units of `Space::work`.
constexpr double compile_work = 5e7;
/// Beyond this looseness the errors feed on themselves, and say little about the order.
constexpr double runaway_looseness = 0.3;

/// What a set gets before superposition has its turn: about as much as that takes.
constexpr double work_before_superposition = 1e7;

/// Batches of simulations: for the whole set at first and when it resists, and for every few cuts.
constexpr int first_batches = 2;
constexpr int later_batches = 6;
constexpr int searched_tries = 3;
constexpr int cuts_per_search = 4;
/// A simulation that breaks a spec by less than this may just have erred.
constexpr double noise_margin = 1e-6;
/// What a batch costs beside an enclosure.
constexpr double batch_share = 0.3;
/// The last search gets 50 ms, effort permitting, and a tenth of what the proof has had.
constexpr double last_search_work = 5e7;
constexpr double last_search_share = 0.1;
constexpr double most_batches = 400;

/// Of what a proof has had, to see how far its margin is from the true one.
constexpr double margin_search_share = 0.02;
constexpr double most_margin_batches = 100;
/// A simulation asks whether to stop about once a millisecond. Where it is dear, it gets a fifth of the
/// proof's time.
constexpr double margin_search_polls = 40;
constexpr double margin_polls_per_work = 2e-7;

bool has_escaped(const Doubt& doubt) {
  return doubt.cause == Doubt::Cause::escape || doubt.cause == Doubt::Cause::overflow;
}

/// The Taylor model of an open comparison points to the corners at which it is most and least.
std::vector<std::vector<double>> suspect_corners(const Problem& problem, const Box& start,
                                                 const std::vector<double>& slopes) {
  std::vector<std::vector<double>> corners;
  for (double side : {1.0, -1.0}) {
    if (slopes.empty()) break;
    std::vector<double>& corner = corners.emplace_back(start.size());
    std::ranges::transform(start, corner.begin(), [](Interval range) { return mid(range); });
    for (std::size_t v = 0; v < slopes.size(); ++v) {
      const Interval range = start[problem.variables[v]];
      corner[problem.variables[v]] = side * slopes[v] > 0 ? range.hi : range.lo;
    }
  }
  return corners;
}

}  // namespace

struct Refiner::Attempt {
  const Piece& piece;
  const Surroundings& around;
  Tactics& tactics;
  Trial trial;
  bool is_brief = false;  ///< Superposition or walls come next.
  bool has_hope = true;   ///< Of proving some open spec, as far as simulations show.
};

Refiner::Refiner(const Problem& problem, const Wishes& wishes)
    : problem_(problem),
      model_(problem.model),
      loop_(problem, default_tuning),
      orders_(automatic_orders(model_)),
      cell_order_(wishes.order.value_or(cell_order(model_))),
      may_cut_(wishes.split && model_.settings.split),
      split_(may_cut_ && !problem.variables.empty()),
      full_(wishes.full || model_.specs.empty()) {
  if (full_) orders_.erase(orders_.begin(), std::ranges::find(orders_, usual_order(model_)));
  if (const std::optional<int> forced = wishes.order ? wishes.order : model_.settings.order)
    orders_ = {*forced};
}

std::vector<int> Refiner::orders_on_offer() const {
  std::vector<int> orders = orders_;
  if (cell_order_ < orders.front()) orders.push_back(cell_order_);
  return orders;
}

Piece Refiner::whole_set() const {
  Piece piece{
      problem_.initial_box(), std::vector<Aim>(model_.specs.size() + 1, {true}), 0, {{orders_.front()}}};
  piece.aims.back().open = full_;
  return piece;
}

Truth Refiner::find_start(NodeId assumption, const std::function<bool()>& stop) {
  if (is_beyond_sets(problem_)) return Truth::maybe;
  Tactics tactics = Tactics::for_centre({problem_, stop}, {orders_.front()}, false);
  return loop_.find_start(assumption, tactics);
}

Findings Refiner::glance(const Piece& piece, const std::function<bool()>& stop) {
  Tactics tactics = Tactics::for_piece({problem_, stop}, piece, full_, split_);
  Tuning tuning = default_tuning;
  tuning.blames_pairs = true;
  ClosedLoop loop(problem_, tuning);
  return Trial(loop, piece, full_, 0, tactics).findings();
}

Refiner::Hunt Refiner::hunt(const Search& search, bool proves) {
  Hunt found;
  found.worst = falsify(model_, problem_.networks, problem_.compiled(orders_.front()).kernels, search,
                        [&](const Scenario& scenario) {
                          if (!proves) return false;
                          Tactics tactics =
                              Tactics::for_counterexample({problem_, search.stop}, {orders_.front(), 1});
                          found.proof = loop_.refute(scenario, search.spec, tactics, found.work);
                          return found.proof.has_value();
                        });
  found.work += found.worst.batches * batch_cost(model_);
  return found;
}

Refiner::Hunt Refiner::cross_check(std::size_t spec, double proved_margin, double spent,
                                   const std::function<bool()>& stop) {
  if (is_beyond_sets(problem_)) return {.worst = {.margin = infinity}};
  const auto batches = static_cast<int>(
      std::clamp(margin_search_share * spent / batch_cost(model_), 1.0, most_margin_batches));
  const auto search = [&](bool is_coarse) {
    double polls = margin_search_polls + batches + margin_polls_per_work * spent;
    const auto is_over = [&] { return --polls < 0 || (stop && stop()); };
    // A first stretch may end before the trajectories have settled.
    return hunt({spec, problem_.initial_box(), {}, batches, 0, is_over, is_coarse},
                !is_coarse && !problem_.lookout);
  };
  // Few digits are shown. More are needed only where the simulation seems to contradict the proof.
  Hunt found = search(true);
  return found.worst.margin < proved_margin ? search(false) : found;
}

std::variant<Refutation, Diagnosis> Refiner::examine(std::size_t spec, const Box& region, double spent,
                                                     const std::function<bool()>& stop) {
  if (is_beyond_sets(problem_)) return Diagnosis{};
  const double allowance = std::min(last_search_work, effort_limit(model_)) + last_search_share * spent;
  const auto batches =
      static_cast<int>(std::clamp<double>(allowance / batch_cost(model_), first_batches, most_batches));
  Hunt found = hunt({spec, problem_.initial_box(), {}, batches, 0, stop});
  if (!found.proof && region != problem_.initial_box()) {
    Hunt other = hunt({spec, region, {}, batches, 0, stop});
    if (other.proof || other.worst.margin < found.worst.margin) found = std::move(other);
  }
  if (found.proof) return std::move(*found.proof);
  return diagnose(loop_, {problem_, stop}, orders_.front(), spec, found.worst, allowance);
}

/// Searches hardest in the whole set, and then now and again in the pieces that resist.
void Refiner::falsify_open_specs(Attempt& attempt) {
  const auto& [start, aims, depth, hints, is_scout, slabs] = attempt.piece;
  Trial& trial = attempt.trial;
  if (hints.tries > (depth == 0 ? searched_tries : 0) || depth % cuts_per_search != 0) return;
  // That an enclosure diverges hints at no violation.
  if (depth > cuts_per_search && trial.left().earliest_doubt().cause == Doubt::Cause::diverged) return;
  const int batches = depth > 0 ? 1 : (hints.tries == 0 ? first_batches : later_batches);
  const auto seed = static_cast<std::uint64_t>(depth) * 16 + hints.tries;
  const Precision precision{hints.precision.order, std::min(hints.precision.level, 2)};
  attempt.has_hope = trial.specs().empty();
  for (std::size_t g = 0; g < trial.specs().size(); ++g) {
    const std::size_t spec = trial.specs()[g];
    if (!trial.left().aims[spec].open) continue;
    const Search search{spec,    start, suspect_corners(problem_, start, trial.findings().goals[g].slopes),
                        batches, seed,  attempt.around.stop};
    const Finding found = falsify(model_, problem_.networks, problem_.compiled(precision.order).kernels,
                                  search, [&](const Scenario& scenario) {
                                    Tactics tactics = Tactics::for_counterexample(attempt.around, precision);
                                    return trial.refute(scenario, spec, tactics);
                                  });
    trial.spend(batch_share * batches * trial.findings().work);
    attempt.has_hope = attempt.has_hope || !(found.unfinished || found.margin < -noise_margin);
  }
}

/// `after` is one that is to be halved first.
std::optional<std::size_t> Refiner::variable_to_split(const Attempt& attempt,
                                                      std::optional<std::size_t> after) const {
  const Findings& found = attempt.trial.findings();
  std::vector<double> scores(problem_.variables.size());
  auto add = [&](const std::vector<double>& parts, double weight) {
    const double total = std::transform_reduce(parts.begin(), parts.end(), 0.0, std::plus(),
                                               [](double x) { return std::abs(x); });
    if (!(total > 1e-9 && total < infinity)) return;
    for (std::size_t v = 0; v < parts.size(); ++v) scores[v] += weight * std::abs(parts[v]) / total;
  };
  add(found.blame, 1);
  for (std::size_t g = 0; g < found.goals.size(); ++g) {
    // `eventually` also needs the trajectories of a piece to arrive together.
    const bool arrival = model_.specs[attempt.trial.specs()[g]].kind == Spec::Kind::eventually;
    if (found.goals[g].doubt) add(found.goals[g].slopes, arrival ? 1 : slope_weight);
  }
  const Box whole = problem_.initial_box();
  std::optional<std::size_t> best;
  double best_score = 0;
  for (std::size_t v = 0; v < scores.size(); ++v) {
    const std::size_t i = problem_.variables[v];
    const Interval range = attempt.piece.side(i);
    const double kept = i == after ? 0.5 : 1;
    const double part = kept * width(range) / width(whole[i]);
    const std::size_t choices = model_.start_variable(i).choices_in(range).size();
    if (choices == 1 || (choices > 1 && i == after) ||
        !(part > finest_cut && range.lo < mid(range) && mid(range) < range.hi))
      continue;
    // Branches that differ in a choice are not to blame for anything until they are joined.
    if (choices > 1) return i;
    const double score = (kept * scores[v] + least_score) * std::pow(part, width_exponent);
    if (score > std::exchange(best_score, std::max(best_score, score))) best = i;
  }
  return best;
}

/// The best margin that the piece's centre is proved with, or nothing. What one start cannot achieve, no
/// amount of splitting will.
std::optional<double> Refiner::margin_at_centre(Attempt& attempt, Precision precision) {
  const Piece& left = attempt.trial.left();
  Box centre = left.start;
  for (int i : problem_.variables) {
    const std::span<const Number> choices = model_.start_variable(i).choices_in(centre[i]);
    centre[i] = choices.empty() ? point(mid(centre[i])) : choices[choices.size() / 2].bounds;
  }
  std::vector<std::size_t> specs = attempt.trial.specs();
  std::erase_if(specs, [&](std::size_t spec) { return !left.aims[spec].open; });
  const bool full = left.aims.back().open && specs.empty();
  Tactics tactics = Tactics::for_centre(attempt.around, precision, full);
  tactics.limit_work(least_centre_work + centre_share * attempt.trial.findings().work);
  const Findings found = loop_.prove(centre, specs, 0, tactics);
  attempt.trial.spend(found.work);
  std::optional<double> margin;
  if ((full && found.complete) || found.failure.cause == Doubt::Cause::effort) margin = infinity;
  for (const GoalState& goal : found.goals) {
    if (goal.proved) margin = std::max(margin.value_or(0), goal.margin);
  }
  return margin;
}

bool Refiner::raise_order(Precision& precision) const {
  if (precision.order >= orders_.back()) return false;
  precision.order = *std::ranges::upper_bound(orders_, precision.order);
  return true;
}

/// The whole set gets a higher order before it is split, where splitting would cost more than compiling that.
/// Its pieces keep the order only if it has halved the looseness. Returns true if the trial is what comes
/// next.
bool Refiner::try_higher_order(const Attempt& attempt, Hints& next) const {
  const std::vector<double>& looseness = attempt.tactics.looseness();
  if (attempt.piece.depth > 0 || looseness.empty()) return false;
  if (next.looseness > 0) {
    const auto period = static_cast<std::size_t>(next.looseness_period);
    if (period >= looseness.size() || looseness[period] > next.looseness / 2)
      next.precision.order = orders_.front();
    next.looseness = 0;
    return false;
  }
  const double work_to_halve = std::ldexp(next.cost, static_cast<int>(problem_.variables.size()));
  if (next.precision.order == orders_.back() || work_to_halve < compile_work) return false;
  const auto runaway = std::ranges::find_if(looseness, [](double now) { return now > runaway_looseness; });
  next.looseness_period = std::min(runaway - looseness.begin(), std::ssize(looseness) - 1);
  next.looseness = looseness[next.looseness_period] + tiny;
  return raise_order(next.precision);
}

/// What disturbances add does not shrink with the pieces, so the whole set takes on their errors first: once,
/// and again while that gains and the start is but a small part of the set.
bool Refiner::try_higher_level(const Attempt& attempt, Hints& next) const {
  const Doubt doubt = attempt.trial.left().earliest_doubt();
  if (attempt.piece.depth > 0 || model_.disturbances.empty() || doubt.cause == Doubt::Cause::stiff)
    return false;
  const std::vector<double>& looseness = attempt.tactics.looseness();
  const bool noise_rules =
      !looseness.empty() &&
      looseness[looseness.size() / 2] > ruling_looseness * static_cast<double>(model_.states.size());
  return (next.precision.level == 0 || (noise_rules && has_gained(doubt, attempt.piece.earliest_doubt()))) &&
         raise_level(next.precision, model_, true);
}

bool Refiner::is_reviewed(int depth) const {
  const int variables = static_cast<int>(problem_.variables.size());
  return depth % std::clamp(variables + 2, fewest_cuts_per_review, most_cuts_per_review) == 0;
}

bool Refiner::is_fine(const Piece& piece) const {
  return is_reviewed(piece.depth) && piece.earliest_doubt().cause == Doubt::Cause::too_wide &&
         piece.depth >=
             std::max<std::ptrdiff_t>(fine_depth, fine_cuts_per_variable * std::ssize(problem_.variables));
}

/// Gives the piece slabs of its own if they pay, and returns the entry to cut first.
std::optional<std::size_t> Refiner::lean(Attempt& attempt) {
  const Slant slant = find_own_slant(*this, problem_, attempt.trial.left(), attempt.around.stop);
  attempt.trial.spend(slant.work);
  for (const Slab& slab : slant.slabs) attempt.trial.lean(slab);
  return slant.slabs.empty() ? std::nullopt : std::optional(slant.slabs.back().entry);
}

/// Asked every few bisections, when progress has stalled or the doubt may be beyond cure. What disturbances
/// add does not shrink with the piece, so with them it is asked from the start.
bool Refiner::splitting_can_help(Attempt& attempt, Hints& next, const Doubt& doubt) {
  if (doubt.cause == Doubt::Cause::stiff)
    return margin_at_centre(attempt, attempt.piece.hints.precision).has_value();
  const int depth = attempt.piece.depth;
  if (!is_reviewed(depth)) return true;
  const bool fatal = doubt.cause == Doubt::Cause::undefined || has_escaped(doubt);
  const bool stalled = depth > 0 && !has_progressed(doubt, next.landmark);
  // What a parallelotope holds beyond the initial set may be to blame, and no cut removes all of it.
  if (doubt.cause != Doubt::Cause::diverged && is_better_upright(problem_, attempt.piece) &&
      (fatal || stalled))
    next.upright = true;
  if ((depth > 0 && (fatal || stalled)) || !model_.disturbances.empty()) {
    const std::optional<double> margin = margin_at_centre(attempt, attempt.piece.hints.precision);
    if (!margin) return false;
    const bool scant = stalled && doubt.cause == Doubt::Cause::too_wide && *margin < doubt.shortfall &&
                       !model_.disturbances.empty();
    if (scant) raise_level(next.precision, model_, false);
    // The pieces start without the level that the whole set has tried, unless it matters to them.
    const Precision plain{next.precision.order};
    if (depth == 0 && next.precision.level == 1 && margin_at_centre(attempt, plain) > plain_share * *margin)
      next.precision = plain;
  }
  next.landmark = doubt;
  return true;
}

void Refiner::plan_scout(Attempt& attempt) const {
  const Piece& left = attempt.trial.left();
  const Doubt::Cause cause = left.earliest_doubt().cause;
  // It waits for an analysis that is resumed with more effort.
  if (left.is_scout && left.is_open() && attempt.trial.findings().work > effort_limit(model_))
    return attempt.trial.send_scout(left.hints);
  if (!may_cut_ || !attempt.has_hope || !left.is_open() ||
      (cause == Doubt::Cause::effort && !attempt.is_brief) || cause == Doubt::Cause::stiff)
    return;
  const double cost = attempt.trial.findings().work;
  std::optional<Hints> hints;
  if (left.is_scout) {
    hints = next_scout(problem_, left, cost);
  } else if (left.depth == 0 && left.hints.tries == 0) {
    hints = first_scout(problem_, left,
                        model_.disturbances.empty() && !problem_.may_branch ? orders_.front() : cell_order_,
                        cost);
  }
  if (hints) attempt.trial.send_scout(*hints);
}

PieceReport Refiner::plan_next(Attempt& attempt) {
  Trial& trial = attempt.trial;
  Hints next = attempt.piece.hints;
  next.cost = trial.findings().work;
  ++next.tries;
  const Doubt doubt = trial.left().earliest_doubt();
  if (!doubt) {
    // Whoever asks for the full enclosure wants its bounds, so a loose one gets the higher order.
    const bool again =
        full_ && attempt.piece.depth == 0 && attempt.tactics.ends_loose() && raise_order(next.precision);
    return again ? std::move(trial).retry(next, true) : std::move(trial).give_up();
  }
  if (attempt.is_brief) return std::move(trial).retry(next);
  if (doubt.cause == Doubt::Cause::effort) return std::move(trial).give_up();
  if (try_higher_level(attempt, next)) return std::move(trial).retry(next);
  const std::optional<std::size_t> variable = split_ ? variable_to_split(attempt) : std::nullopt;
  if (!variable || !splitting_can_help(attempt, next, doubt)) {
    // Errors that feed on themselves seldom yield to one more level if the last made no difference.
    const bool runaway = doubt.cause == Doubt::Cause::diverged || has_escaped(doubt);
    const bool progressed = has_gained(doubt, attempt.piece.earliest_doubt());
    const bool hopeless = doubt.cause == Doubt::Cause::stiff ||
                          (runaway && !variable && next.precision.level > 0 && !progressed);
    // The order makes no difference to a single start.
    const bool again = !hopeless && ((!variable && raise_order(next.precision)) ||
                                     raise_level(next.precision, model_, progressed));
    return again ? std::move(trial).retry(next) : std::move(trial).give_up();
  }
  if (try_higher_order(attempt, next)) return std::move(trial).retry(next);
  next.tries = 0;
  std::vector entries{*variable};
  if (is_fine(trial.left())) {
    raise_order(next.precision);
    entries[0] = lean(attempt).value_or(*variable);
  }
  if (doubt.cause == Doubt::Cause::diverged && doubt.time < next.haste &&
      !is_reviewed(attempt.piece.depth + 1)) {
    if (const std::optional<std::size_t> second = variable_to_split(attempt, variable))
      entries.push_back(*second);
  }
  return std::move(trial).halve(entries, next);
}

PieceReport Refiner::try_walls(const Surroundings& around, const Piece& scout) const {
  double work = 0;
  Trial trial = wall_in(around, scout, full_, work);
  trial.spend(work);
  if (const std::optional<Hints> hints = next_scout(problem_, trial.left(), work)) trial.send_scout(*hints);
  return std::move(trial).give_up();
}

PieceReport Refiner::process(const Piece& piece, const Workers* workers, const std::function<bool()>& stop,
                             double allowance) {
  const Surroundings around{problem_, stop, workers};
  if (std::optional<PieceReport> report =
          piece.is_walled() ? try_walls(around, piece) : superpose(around, piece, full_)) {
    report->stopped = stop && stop();
    report->share = volume_share(problem_, piece);
    return std::move(*report);
  }
  Tactics tactics = Tactics::for_piece(around, piece, full_, split_);
  const bool yields_to_walls = awaits_walls(problem_, piece);
  const bool is_brief = yields_to_walls || awaits_superposition(problem_, piece);
  tactics.limit_work(yields_to_walls ? -1 : (is_brief ? work_before_superposition : allowance));
  Attempt attempt{piece, around, tactics, Trial(loop_, piece, full_, flowpipe_slots(model_), tactics),
                  is_brief};
  if (!piece.is_scout) falsify_open_specs(attempt);
  plan_scout(attempt);
  PieceReport report = piece.is_scout ? std::move(attempt.trial).give_up() : plan_next(attempt);
  report.share = volume_share(problem_, piece);
  report.stopped = stop && stop();
  return report;
}

}  // namespace nncs
