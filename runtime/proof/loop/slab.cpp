#include "runtime/proof/loop/slab.h"

#include "runtime/proof/arithmetic/interval.h"

namespace nncs {
namespace {

/// Each passes what one slab has learnt on to the others.
constexpr int narrowing_rounds = 3;

bool narrow_to(Interval& range, Interval bound) {
  if (bound.lo > range.hi || bound.hi < range.lo) return false;
  range = intersect(range, bound);
  return true;
}

/// The slab's sum, without the weighted term of `skipped`.
Interval sum_over(const Slab& slab, const Box& box, std::size_t skipped) {
  Interval sum = box.at(slab.entry);
  for (std::size_t i = 0; i < box.size(); ++i) {
    if (i != skipped && slab.weights.at(i) != 0) sum = sum + point(slab.weights[i]) * box[i];
  }
  return sum;
}

bool narrow_once(Box& box, Slab& slab) {
  if (!narrow_to(slab.range, sum_over(slab, box, box.size()))) return false;
  Interval entry = slab.range;
  for (std::size_t i = 0; i < box.size(); ++i) {
    if (slab.weights[i] == 0) continue;
    if (!narrow_to(box[i], (slab.range - sum_over(slab, box, i)) / point(slab.weights[i]))) return false;
    entry = entry - point(slab.weights[i]) * box[i];
  }
  return narrow_to(box[slab.entry], entry);
}

}  // namespace

bool narrow(Box& box, std::span<Slab> slabs) {
  for (int round = 0; round < narrowing_rounds; ++round) {
    for (Slab& slab : slabs) {
      if (!narrow_once(box, slab)) return false;
    }
  }
  return true;
}

}  // namespace nncs
