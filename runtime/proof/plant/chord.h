#pragma once

#include "runtime/proof/expression/evaluator.h"
#include "runtime/proof/plant/linear_flow.h"

namespace nncs {

/// The straight line that each member of a set follows in a leap: its derivative at the start, times the mean
/// of a linear flow.
class Chord {
 public:
  Chord(Space& space, Expressions& expressions, const SeriesProgram& program);

  /// The arguments must last for the step. Disturbances are at their middles in `start`.
  void begin(const Leaves& start, const Manner& manner, int symbols);
  /// The flow's last column is the time's, if it has more than the states. False if a derivative may be
  /// undefined.
  bool aim(const LinearFlow& flow, std::size_t size);

  /// Since `begin`: whether it has used the evaluator.
  [[nodiscard]] bool has_read() const { return !rates_.empty(); }
  /// The derivative at the start, of a state or the time.
  [[nodiscard]] Interval rate(std::size_t i) const { return i < rates_.size() ? rates_[i] : point(1); }
  [[nodiscard]] ConstRow slope(std::size_t state) const { return rows_[roots_.size() + state]; }
  [[nodiscard]] Interval slope_range(std::size_t state) const { return space_.range(slope(state)); }

 private:
  Space& space_;
  Expressions& expressions_;
  const std::vector<NodeId>& roots_;
  const Leaves* start_ = nullptr;
  Manner manner_;
  int symbols_ = 0;
  Rows rows_;  ///< The derivatives, then the slopes.
  std::vector<Interval> rates_;
  std::vector<Term> terms_;
};

}  // namespace nncs
