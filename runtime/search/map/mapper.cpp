#include "runtime/search/map/mapper.h"

#include <numeric>

#include "runtime/search/cover/cutting.h"
#include "runtime/search/falsifier/falsifier.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// A variable is not cut finer than this part of its interval.
constexpr double finest_part = 0x1p-30;

/// A border is best followed by boxes that are thin across it, but not so thin that its bends tell.
constexpr double least_map_score = 0.15;
constexpr double map_width_exponent = 0.7;

/// For the signal that is worst at a box's middle: enough for one descent.
constexpr int signal_batches = 4;

bool is_noisy(const Model& model) { return std::ranges::any_of(model.disturbances, &Variable::uncertain); }

void add_shares(std::vector<double>& scores, const std::vector<double>& parts) {
  double total = 0;
  for (const double part : parts) total += std::abs(part);
  for (std::size_t v = 0; v < parts.size() && total > 0 && total < infinity; ++v)
    scores[v] += std::abs(parts[v]) / total;
}

std::vector<NodeId> all_conditions(const Model& model) {
  std::vector<NodeId> roots;
  for (const Spec& spec : model.specs) std::ranges::copy(spec.roots(), std::back_inserter(roots));
  for (const Assumption& assumption : model.assumptions) roots.push_back(assumption.condition);
  for (const Variable& state : model.states) {
    if (state.start) roots.push_back(*state.start);
  }
  for (const Event& event : model.events) {
    roots.push_back(event.condition);
    roots.insert(roots.end(), event.values.begin(), event.values.end());
  }
  return roots;
}

}  // namespace

Mapper::Mapper(const Problem& problem, Foresight foresight, int order, const std::function<bool()>& stop)
    : around_{problem, stop},
      foresight_(std::move(foresight)),
      precision_{order, is_noisy(problem.model) ? 1 : 0},
      loop_(problem, default_tuning),
      relevant_(rows_behind(problem, all_conditions(problem.model), true)) {}

void Mapper::try_goals(Parcel& parcel, std::vector<Goal> goals, const Scenario* signal,
                       std::vector<double>& scores, Advice& advice) {
  Tactics tactics = Tactics::for_region(around_, precision_);
  const Findings found = parcel.settle(loop_, std::move(goals), signal, tactics);
  advice.work += found.work;
  add_shares(scores, found.blame);
  for (const GoalState& goal : found.goals) {
    if (goal.doubt) add_shares(scores, goal.slopes);
  }
}

/// One signal has to do for all the starts.
void Mapper::refute_with_noise(Parcel& parcel, std::size_t spec, std::vector<double>& scores,
                               Advice& advice) {
  const Problem& problem = around_.problem;
  Box middle = parcel.start();
  for (Interval& side : middle) side = point(mid(side));
  const Finding found =
      falsify(problem.model, problem.networks, problem.compiled(precision_.order).kernels,
              {spec, middle, {}, signal_batches, 0, around_.stop}, [](const Scenario&) { return true; });
  advice.work += found.batches * batch_cost(problem.model);
  if (found.confirmed) try_goals(parcel, {{spec, true}}, &*found.confirmed, scores, advice);
}

std::optional<std::size_t> Mapper::entry_to_halve(const Box& start, const std::vector<double>& scores) const {
  const Problem& problem = around_.problem;
  const Box whole = problem.initial_box();
  const double total = std::reduce(scores.begin(), scores.end(), tiny);
  std::optional<std::size_t> best;
  double best_score = 0;
  for (std::size_t v = 0; v < scores.size(); ++v) {
    const std::size_t i = problem.variables[v];
    const double part = width(start[i]) / width(whole[i]);
    const std::size_t choices = problem.model.start_variable(i).choices_in(start[i]).size();
    if (!relevant_[i] || choices == 1 || !(part > finest_part)) continue;
    const double score =
        (scores[v] / total + least_map_score) * std::pow(choices > 1 ? 1 : part, map_width_exponent);
    if (score > std::exchange(best_score, std::max(best_score, score))) best = i;
  }
  return best;
}

// A box whose simulations disagree is halved without an enclosure.
Mapper::Advice Mapper::process(Parcel& parcel, std::span<const std::size_t> specs) {
  const Problem& problem = around_.problem;
  const bool noisy = is_noisy(problem.model);
  Tactics tactics = Tactics::for_region(around_, precision_);
  parcel.admit(loop_, tactics);
  Advice advice{.work = period_cost(problem.model)};
  std::vector<double> scores(problem.variables.size());
  std::vector<Goal> goals;
  std::vector<std::size_t> open;
  std::size_t lost = 0;
  for (const std::size_t spec : specs) {
    if (parcel.counts() == Truth::no || parcel.verdict(spec) != Verdict::unknown) continue;
    const Sounding sounding =
        sound(around_, problem.compiled(precision_.order).kernels, foresight_, parcel.start(), spec);
    advice.work += sounding.work;
    open.push_back(spec);
    lost += sounding.lost && !sounding.holds && !sounding.breaks ? 1 : 0;
    if (sounding.lost || (sounding.holds && sounding.breaks)) {
      add_shares(scores, sounding.slopes);
    } else if (!noisy || !sounding.breaks) {
      goals.push_back({spec, sounding.breaks});
    }
  }
  if (!goals.empty()) try_goals(parcel, goals, nullptr, scores, advice);
  for (const std::size_t spec : open) {
    if (noisy && parcel.verdict(spec) == Verdict::unknown) refute_with_noise(parcel, spec, scores, advice);
  }
  advice.lost = lost > 0 && lost == open.size();
  advice.entry = entry_to_halve(parcel.start(), scores);
  return advice;
}

}  // namespace nncs
