#include "runtime/search/cover/merging.h"

#include <algorithm>

namespace nncs {
namespace {

/// Branches are joined unasked if that widens them by less than this over the square of their limit.
constexpr double closeness = 4;
/// Joining different modes or different progress costs far more than any width, and modes the most.
constexpr double mode_cost = 1e6;
constexpr double progress_cost = 1e3;
constexpr double trailing_share = 0.5;

/// Events leave a trail of thin branches, and by growth alone one of them would swallow it bit by bit. So
/// there the cost is that to the narrower, unless the wider holds nearly all of it.
double growth(Interval a, Interval b, bool trail = false) {
  if (!is_finite(a) || !is_finite(b)) return 0;
  const double beyond = width(hull(a, b)) - std::max(width(a), width(b));
  const double narrower = std::min(width(a), width(b));
  return trail && beyond > trailing_share * narrower ? width(hull(a, b)) - narrower : beyond;
}

/// How much wider than the wider of the two a join would be, summed over the entries that live on.
double join_cost(const Branch& a, const Branch& b, const Problem& problem,
                 const std::vector<double>& scales) {
  if (a.phase == Branch::Phase::flow && a.knowledge.decisions != b.knowledge.decisions) return 1e300;
  double cost = 0;
  for (std::size_t i = 0; i < problem.first_disturbance(); ++i) {
    const bool is_input = i >= problem.first_input();
    if (is_input && a.phase == Branch::Phase::rest && !problem.is_memory[i - problem.first_input()]) continue;
    const Interval x = a.set.known[i].range;
    const Interval y = b.set.known[i].range;
    if (is_input && x != y && (is_exact(a.set.known[i]) || is_exact(b.set.known[i]))) cost += mode_cost;
    cost += growth(x, y, !problem.model.events.empty()) / scales[i];
  }
  for (std::size_t s = 0; s < a.standing.signs.size(); ++s) {
    if (problem.triggers.region(s, a.standing.signs[s]) != problem.triggers.region(s, b.standing.signs[s]))
      cost += progress_cost;
  }
  if (!std::ranges::is_permutation(a.lasting, b.lasting)) cost += mode_cost;
  for (std::size_t g = 0; g < a.margins.size(); ++g)
    cost += growth(a.margins[g], b.margins[g]) / scales[problem.rows() + g];
  for (std::size_t g = 0; g < a.goals.size(); ++g)
    cost += a.goals[g].proved != b.goals[g].proved ? progress_cost : 0;
  return cost < infinity ? cost : 1e300;
}

}  // namespace

void merge_branches(Cover& cover, const Problem& problem, std::size_t limit) {
  cover.measure_margins();
  const std::span<const Branch> branches = cover.branches();
  const double close = closeness / static_cast<double>(limit * limit);
  std::vector<double> scales(problem.rows() + problem.guards.size());
  for (const Branch& branch : branches) {
    for (std::size_t i = 0; i < scales.size(); ++i) {
      const Interval range =
          i < problem.rows() ? branch.set.known[i].range : branch.margins[i - problem.rows()];
      scales[i] = std::max(scales[i], width(range) + 1e-6 * magnitude(range) + 1e-9);
    }
  }
  const std::size_t count = branches.size();
  std::vector<double> costs(count * count, infinity);  // [i][j] for i < j
  auto update = [&](std::size_t i, std::size_t j) {
    const bool gone = branches[i].phase == Branch::Phase::empty || branches[j].phase == Branch::Phase::empty;
    if (i != j)
      costs[std::min(i, j) * count + std::max(i, j)] =
          gone ? infinity : join_cost(branches[i], branches[j], problem, scales);
  };
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j < i; ++j) update(i, j);
  }
  // Per row of the costs, the place of its least.
  std::vector<std::size_t> least(count);
  const auto scan = [&](std::size_t i) {
    const double* row = &costs[i * count];
    least[i] = std::min_element(row, row + count) - costs.data();
    cover.spend(static_cast<double>(count));
  };
  for (std::size_t i = 0; i < count; ++i) scan(i);
  for (std::size_t left = count; left > 1; --left) {
    const std::size_t cheapest = std::ranges::min(least, {}, [&](std::size_t place) { return costs[place]; });
    if (left <= limit && costs[cheapest] > close) break;
    const std::size_t kept = cheapest / count;
    const std::size_t gone = cheapest % count;
    cover.join(kept, gone);
    for (std::size_t i = 0; i < count; ++i) {
      update(i, kept);
      update(i, gone);
    }
    for (std::size_t i = 0; i <= gone; ++i) {
      const std::size_t partner = least[i] % count;
      if (i == kept || i == gone || partner == kept || partner == gone) {
        scan(i);
      } else if (costs[i * count + kept] < costs[least[i]]) {
        least[i] = i * count + kept;
      }
    }
  }
  cover.spend(static_cast<double>(4 * count * count * problem.rows()));
}

}  // namespace nncs
