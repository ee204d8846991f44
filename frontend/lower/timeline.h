#pragma once

#include <optional>

#include "frontend/graph/builder.h"
#include "model/model.h"

namespace nncs {

/// A time as written: a `constant` node, or the horizon if there is none.
struct WrittenTime {
  Range range;
  std::optional<NodeId> value;
};

/// Places times among the periods, exactly. Rejects a time that is out of place or cannot be placed.
class Timeline {
 public:
  /// `period` is absent if there is no controller. Both it and `length` are positive constants.
  Timeline(GraphBuilder& builder, std::optional<NodeId> period, const Range& horizon, NodeId length,
           bool in_steps, bool discrete);

  [[nodiscard]] const Number& period() const { return builder_.number_of(period_); }
  [[nodiscard]] const Instant& horizon() const { return horizon_.instant; }

  /// Sets the window of `spec` to the times from `from` to `to`, which are written at `range`.
  void place_window(Spec& spec, const Range& range, const WrittenTime& from, const WrittenTime& to);

 private:
  struct Moment {
    NodeId periods;  ///< The time over the period.
    Instant instant;
  };

  Moment moment_at(NodeId periods);
  Moment moment_of(const WrittenTime& time);
  [[nodiscard]] int order(const Moment& a, const Moment& b) const;

  GraphBuilder& builder_;
  bool discrete_;
  NodeId period_;
  Moment horizon_{};
};

}  // namespace nncs
