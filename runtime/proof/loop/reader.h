#pragma once

#include "runtime/proof/loop/workspace.h"

namespace nncs {

/// What an enclosure shows of a goal's condition, which is negated for a goal that refutes.
struct Reading {
  Truth truth = Truth::maybe;
  Interval margin = entire;
  NodeId culprit = no_node;
  bool defined = true;
  Evaluator* evaluator = nullptr;  ///< Good until the next reading.
};

/// Reads one goal's condition at a time, at instants of its window.
class Reader {
 public:
  Reader(Workspace& room, const Guide& guide)
      : room_(room), problem_(room.problem), tuning_(room.space.tuning()), guide_(guide) {}

  /// `only` is the instant that will be read, if there is just one.
  void turn_to(const Branch& branch, const Goal& goal, const Instant* only);
  /// Until the next `turn_to`: reads another of the spec's conditions, negated for a goal that refutes.
  void aim_at(NodeId condition) { condition_ = condition; }
  /// From now on the time is this, if it has a value.
  void fix_time(Ratio time) { times_ = {entire, time, time}; }

  Reading read(Evaluator& evaluator);
  /// With `any_truth`, a reading that is defined will do.
  Reading read_over(Step& step, Interval part, bool any_truth = false);
  Reading read_at(const Set& set, const Clock& clock);
  Reading read_by_cells(const Reading& reading);
  Reading read_by_cases(Reading reading);

 private:
  Reading read_plainly(Evaluator& evaluator) const;
  void read_jointly(Reading& reading, std::span<const Term> given = {}, int halvings = 0);
  // Lower bounds on the largest of some rows, each with the weight 1 or -1. They count only if positive.
  double bound_by_weights(std::vector<Term> terms);
  double bound_by_halves(std::vector<Term> terms, int& budget);

  Workspace& room_;
  const Problem& problem_;
  const Tuning& tuning_;
  const Guide& guide_;
  Goal goal_;
  NodeId condition_ = 0;
  /// What holds wherever the goal is read, though no enclosure shows it.
  Knowledge lasting_;
  Bounds times_;
  Leaves informed_;
  Leaves cell_;
  Leaves loaded_;
};

}  // namespace nncs
