#pragma once

#include <optional>

#include "runtime/proof/loop/branch.h"
#include "runtime/proof/loop/workspace.h"

// On which side of the events' surfaces a set lies.

namespace nncs {

/// The signs that the enclosure allows, or none if a side may be undefined; then `culprit` says where.
Signs signs_over(Evaluator& evaluator, const Surface& surface, NodeId& culprit);

/// Writes left less right.
void write_gap(Space& space, Evaluator& evaluator, const Surface& surface, Row out);

/// Holds zero and the gaps of these signs.
inline Interval gaps_with(Signs signs) {
  return {(signs & sign::negative) != 0 ? -infinity : 0, (signs & sign::positive) != 0 ? infinity : 0};
}

/// Appends what a surface's two sides say of each other where the gap between them lies in `gap`.
void add_fences(Evaluator& evaluator, const Surface& surface, Interval gap,
                std::vector<Knowledge::Fact>& facts);

/// Takes the facts about leaves into a set's bounds. False if no member meets them.
bool narrow_leaves(const Model& model, Set& set, const std::vector<Knowledge::Fact>& facts);

/// Gathers conditions on the members of a set, and then shrinks it towards those that meet them.
class Sieve {
 public:
  explicit Sieve(Workspace& room) : room_(room) {}

  /// That a row over the space's symbols is at most zero, or with `weight` -1 at least.
  void require(ConstRow row, double weight);
  /// That a surface's gap has these signs or is zero. It is defined over the evaluator's set.
  void require(Evaluator& evaluator, const Surface& surface, Signs signs);
  /// False if there are no such members. The first `cuts` conditions are followed across the variables too.
  bool apply(Set& set, std::size_t cuts);

 private:
  Workspace& room_;
  std::vector<Buffer> rows_;
  std::vector<Knowledge::Fact> facts_;
};

}  // namespace nncs
