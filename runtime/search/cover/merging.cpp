#include "runtime/search/cover/merging.h"

#include <algorithm>
#include <numeric>

namespace nncs {
namespace {

/// Branches are joined unasked if that widens them by less than this over the square of their limit.
constexpr double closeness = 4;
/// Joining different modes or different progress costs far more than any width, and modes the most.
constexpr double mode_cost = 1e6;
constexpr double progress_cost = 1e3;
constexpr double trailing_share = 0.5;
/// Their pairs take 32 MB. More branches are first merged in blocks, which hold the forks of a few parents.
constexpr std::size_t most_compared = 2048;
/// Some milliseconds at most.
constexpr std::size_t turns_per_poll = 64;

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

/// The size of each entry and of each guard's margin, over all branches.
std::vector<double> scales_of(std::span<const Branch> branches, const Problem& problem) {
  std::vector<double> scales(problem.rows() + problem.guards.size());
  for (const Branch& branch : branches) {
    for (std::size_t i = 0; i < scales.size(); ++i) {
      const Interval range =
          i < problem.rows() ? branch.set.known[i].range : branch.margins[i - problem.rows()];
      scales[i] = std::max(scales[i], width(range) + 1e-6 * magnitude(range) + 1e-9);
    }
  }
  return scales;
}

struct Merger {
  Cover& cover;
  const Problem& problem;
  const std::function<bool()>& stop;
  std::vector<double> scales;
  double close;

  /// Compares every pair of these branches.
  void merge(std::span<const std::size_t> members, std::size_t limit) const;
};

void Merger::merge(std::span<const std::size_t> members, std::size_t limit) const {
  const std::span<const Branch> branches = cover.branches();
  const std::size_t count = members.size();
  const auto is_stopped = [&](std::size_t turn) { return turn % turns_per_poll == 0 && stop && stop(); };
  std::vector<double> costs(count * count, infinity);  // [i][j] for i < j
  auto update = [&](std::size_t i, std::size_t j) {
    const Branch& a = branches[members[i]];
    const Branch& b = branches[members[j]];
    const bool gone = a.phase == Branch::Phase::empty || b.phase == Branch::Phase::empty;
    if (i != j)
      costs[std::min(i, j) * count + std::max(i, j)] = gone ? infinity : join_cost(a, b, problem, scales);
  };
  for (std::size_t i = 1; i < count; ++i) {
    if (is_stopped(i)) return;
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
  for (std::size_t left = count; left > 1 && !is_stopped(left); --left) {
    const std::size_t cheapest = std::ranges::min(least, {}, [&](std::size_t place) { return costs[place]; });
    if (left <= limit && costs[cheapest] > close) break;
    const std::size_t kept = cheapest / count;
    const std::size_t gone = cheapest % count;
    cover.join(members[kept], members[gone]);
    for (std::size_t i = 0; i < count; ++i) {
      update(i, kept);
      update(i, gone);
    }
    for (std::size_t i = 0; i <= gone; ++i) {
      // A row whose branch has gone names no real partner.
      if (i < gone && branches[members[i]].phase == Branch::Phase::empty) continue;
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

}  // namespace

void merge_branches(Cover& cover, const Problem& problem, std::size_t limit,
                    const std::function<bool()>& stop) {
  cover.measure_margins();
  const std::span<const Branch> branches = cover.branches();
  const Merger merger{cover, problem, stop, scales_of(branches, problem),
                      closeness / static_cast<double>(limit * limit)};
  std::vector<std::size_t> members(branches.size());
  std::iota(members.begin(), members.end(), 0);
  if (members.size() > most_compared) {
    const std::size_t blocks = (members.size() - 1) / most_compared + 1;
    for (std::size_t b = 0; b < blocks; ++b) {
      const std::size_t first = b * members.size() / blocks;
      merger.merge(std::span(members).subspan(first, (b + 1) * members.size() / blocks - first),
                   std::max(most_compared / blocks, limit));
      if (stop && stop()) return;
    }
    std::erase_if(members, [&](std::size_t i) { return branches[i].phase == Branch::Phase::empty; });
  }
  merger.merge(members, limit);
}

}  // namespace nncs
