#pragma once

#include "tests/runtime/analysis/random/system.h"

// Events and switches, for a continuous system that has its plant. `shape` fixes the kernels.

namespace nncs::test {

void add_jumps(System& system, bool noisy, Dice& shape, Dice& numbers);
void add_border(System& system, Dice& shape, Dice& numbers);

/// Which side of each comparison of the events, and of the border, a reference trajectory is on.
class Sides {
 public:
  using Slope = std::function<std::vector<Real>(Real side)>;

  Sides(const System& system, Point& point);

  /// The value of `Point::side` for the plant, given its derivatives at the point for each.
  [[nodiscard]] Real side(const Slope& slope) const;
  /// Whether the flow has changed a side by this point.
  [[nodiscard]] bool has_changed(Point& point, const Slope& slope) const;
  /// After a step that has not: marks the point as fragile if something may have on the way.
  void note_near_misses(Point& point);
  /// Takes a change by the flow or by a jump, and fires the events that follow. `seen` is called after each.
  void settle(Point& point, bool by_flow, const std::vector<Real>& readings,
              const std::function<void()>& seen);
  /// After that, and whenever the plant has changed.
  void choose_mode(Point& point, const Slope& slope);

 private:
  [[nodiscard]] Real rate(const Slope& slope, Real side) const;
  [[nodiscard]] std::vector<Real> gaps_at(Point& point) const;
  [[nodiscard]] std::vector<bool> conditions() const;

  const System& system_;
  std::vector<Real> gaps_;  ///< The border's is the last.
  std::vector<bool> nearing_;
  int mode_ = 0;  ///< Zero while it slides.
  int firings_ = 0;
};

}  // namespace nncs::test
