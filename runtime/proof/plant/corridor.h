#pragma once

#include "runtime/proof/expression/evaluator.h"

namespace nncs {

/// Throughout a step, an opaque node has its value at the start, plus `slopes` times how far each of its
/// leaves has moved. The last of those is its error, which stays within `error`.
struct StandIn {
  Interval start;
  std::vector<double> slopes;
  UpperBound error;
};

/// Reads the plant in Taylor models over all that a set may pass through in a step. How far each leaf has
/// moved is one more symbol, so the result is linear in that, and stands in for what has no recurrence.
class Corridor {
 public:
  Corridor(Space& space, Expressions& expressions, const Model& model, const SeriesProgram& program);

  /// The symbols that it needs beyond the set's.
  [[nodiscard]] int symbols() const { return static_cast<int>(followed_.size()); }
  /// The arguments must last for the step. Disturbances are at their middles in `start`.
  void begin(const Leaves& start, const Knowledge& knowledge, int symbols);
  /// `moves` has one interval per leaf, in the order of `Leaves`. Encloses each state's derivative and makes
  /// the stand-ins of the opaque nodes in use, or returns a node that may be undefined.
  std::optional<NodeId> read(const std::vector<Interval>& moves, const BoxSeries& series,
                             std::vector<Interval>& slopes);

  [[nodiscard]] const StandIn& stand_in(std::size_t opaque) const { return stand_ins_[opaque]; }
  /// Has an evaluation at the start of the step use the stand-ins.
  void preset(Evaluator& evaluator) const;
  /// The largest share that the moves have in an opaque node's operands, beside the set.
  [[nodiscard]] double travel() const { return travel_; }
  /// Whether one of them is known by its range alone, as where it may jump.
  [[nodiscard]] bool jumps() const { return jumps_; }

 private:
  void load(const std::vector<Interval>& moves);
  void make_stand_in(std::size_t opaque, const Operand& value, const std::vector<Interval>& moves);

  Space& space_;
  Expressions& expressions_;
  const Model& model_;
  const SeriesProgram& program_;
  std::vector<std::size_t> followed_;  ///< The leaves behind opaque nodes, one for each symbol.
  std::vector<int> symbol_of_;         ///< Per leaf, its place among those, or -1.
  std::vector<bool> is_moving_;        ///< Per leaf.
  const Leaves* start_ = nullptr;
  const Knowledge* knowledge_ = nullptr;
  int first_symbol_ = 0;
  Leaves leaves_;
  Rows leaf_rows_;
  Rows starts_;  ///< Per opaque node.
  std::vector<StandIn> stand_ins_;
  double travel_ = 0;
  bool jumps_ = false;
};

}  // namespace nncs
