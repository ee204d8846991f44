#pragma once

#include "runtime/proof/loop/surfaces.h"

namespace nncs {

/// What the events' surfaces may do during one step.
class Outlook {
 public:
  explicit Outlook(Workspace& room)
      : room_(room), model_(room.problem.model), triggers_(room.problem.triggers) {}

  /// For trajectories that start the step with these signs. False if a surface may be undefined.
  bool survey(Step& step, const std::vector<Signs>& start);
  /// After that: a fraction at which the step had better end, or its own end. It may be no less than a share
  /// of `natural`, the length that the step would have without events. The members may all take it
  /// `together`. What follows the `first` event is yet to be seen.
  double better_end(Step& step, const Set& set, double natural, bool together, bool first);

  [[nodiscard]] bool is_steady(std::size_t surface) const {
    return drifts[surface] == sign::negative || drifts[surface] == sign::positive;
  }

  std::vector<Interval> rates;  ///< Per surface, its gap's derivative,
  std::vector<Signs> drifts;    ///< the signs of that,
  std::vector<Signs> reach;     ///< and those of the gap up to the first event.
  /// The surfaces whose crossing may fire an event. None if no event can change anything.
  std::vector<std::size_t> watched;
  std::size_t event = 0;  ///< One that may fire.
  NodeId culprit = no_node;

 private:
  bool look(Step& step, double to);
  bool look(Evaluator& evaluator);
  bool has_crossed(Step& step, double fraction, const std::vector<std::size_t>& surfaces);

  Workspace& room_;
  const Model& model_;
  const Triggers& triggers_;
  std::vector<Signs> start_;
};

}  // namespace nncs
