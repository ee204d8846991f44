#include "report/picture/shown_leaves.h"

#include <algorithm>
#include <cmath>
#include <mutex>

namespace nncs {
namespace {

/// The most leaves, and the most leaves times periods times states, which stands for their cost.
constexpr std::size_t most_shown_leaves = 256;
constexpr std::size_t shown_leaf_budget = 40'000;
constexpr double loose_width = 1.25;

/// The variable with the largest share of its declared interval; nothing if the leaf is a point.
std::optional<std::size_t> least_split_variable(const Model& model, const Leaf& leaf) {
  std::optional<std::size_t> widest;
  double most = 0;
  for (std::size_t i = 0; i < model.start_size(); ++i) {
    const Variable& variable = model.start_variable(i);
    if (!variable.uncertain) continue;
    const double share =
        (leaf.start[i].hi - leaf.start[i].lo) / (variable.hi.bounds.hi - variable.lo.bounds.lo);
    if (share > 1.01 * most) {
      most = share;
      widest = i;
    }
  }
  return widest;
}

/// Per leaf, whether its enclosure reaches the horizon without getting loose.
std::vector<bool> tight_leaves(const Subject& subject, const std::vector<Leaf>& leaves,
                               const std::vector<Interval>& extents) {
  std::vector<bool> arrived(leaves.size());
  std::vector<bool> loose(leaves.size());
  std::mutex mutex;
  const auto note = [&](std::size_t leaf, const Shape& shape) {
    const std::lock_guard lock(mutex);
    if (shape.to >= subject.model.horizon.time * (1 - 1e-9)) arrived[leaf] = true;
    if (is_loose(subject.model, shape, extents)) loose[leaf] = true;
  };
  const int slots = subject.model.discrete || subject.model.periods() >= 16 ? 1 : 16;
  trace(subject.model, subject.kernels, subject.executor, leaves, slots, note, subject.stop);
  for (std::size_t i = 0; i < leaves.size(); ++i) arrived[i] = arrived[i] && !loose[i];
  return arrived;
}

}  // namespace

bool all_violated(const Result& result) {
  return !result.specs.empty() && std::ranges::count(result.specs, Verdict::violated, &SpecResult::verdict) ==
                                      std::ssize(result.specs);
}

bool is_loose(const Model& model, const Shape& shape, const std::vector<Interval>& extents) {
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    double radius = shape.radius[i];
    for (std::size_t g = i; g < shape.generators.size(); g += shape.centre.size())
      radius += std::abs(shape.generators[g]);
    if (2 * radius > loose_width * (extents[i].hi - extents[i].lo)) return true;
  }
  return false;
}

std::vector<Leaf> shown_leaves(const Subject& subject, const std::vector<Interval>& extents) {
  const Model& model = subject.model;
  if (!all_violated(subject.result)) return subject.result.leaves;
  const std::size_t most =
      std::min(most_shown_leaves, shown_leaf_budget / (model.periods() * model.states.size()));
  std::vector<Leaf> done;
  std::vector<Leaf> open = subject.result.leaves;
  while (!open.empty() && done.size() + 2 * open.size() <= most) {
    const std::vector<bool> tight = tight_leaves(subject, open, extents);
    std::vector<Leaf> halves;
    for (std::size_t i = 0; i < open.size(); ++i) {
      const std::optional<std::size_t> variable = least_split_variable(model, open[i]);
      if (tight[i] || !variable) {
        done.push_back(open[i]);
        continue;
      }
      const Interval range = open[i].start[*variable];
      const double middle = range.lo / 2 + range.hi / 2;
      halves.emplace_back(open[i]).start[*variable].hi = middle;
      halves.emplace_back(open[i]).start[*variable].lo = middle;
    }
    open = std::move(halves);
  }
  done.insert(done.end(), open.begin(), open.end());
  return done;
}

}  // namespace nncs
