#pragma once

#include <cstdint>
#include <vector>

#include "model/series.h"

namespace nncs {

/// A spec to prove, or to prove false.
struct Goal {
  std::size_t spec = 0;
  bool refute = false;
  bool operator==(const Goal&) const = default;
};

/// Why something could not be proved.
struct Doubt {
  enum class Cause : std::uint8_t {
    none,
    too_wide,   ///< The enclosure does not decide the condition.
    undefined,  ///< `node` may leave its domain.
    escape,     ///< No step could be validated.
    stiff,
    diverged,  ///< The remainder outgrew the set.
    branches,
    effort,
    stopped,
    overflow,   ///< A state has passed `largest_magnitude`.
    events,     ///< The event whose condition is `node` may fire without end.
    too_large,  ///< For a set, and beyond `Superposition`.
    adrift,     ///< The first stretch has ended outside the invariant.
  };
  Cause cause = Cause::none;
  double time = 0;
  NodeId node = no_node;
  double shortfall = 0;  ///< For `too_wide`: how far the margin may be below zero.

  explicit operator bool() const { return cause != Cause::none; }
};

struct GoalState {
  bool proved = false;
  Doubt doubt;
  double margin = 0;       ///< A lower bound, from the checks so far.
  double time = 0;         ///< When a goal that needs one instant found it.
  bool improving = false;  ///< It has, and a later one may have a better margin.
  /// Per variable, its linear coefficient in the comparison that was left open.
  std::vector<double> slopes;
  /// Two bits per `Band`: each trajectory has met the condition or is still below the band; or above it.
  std::uint32_t sides = 0;
  std::optional<double>
      waiting;  ///< Of an `until`: a lower bound on the margin of what has to hold meanwhile.

  [[nodiscard]] bool open() const { return !proved && !doubt; }
};

/// Adds what another branch found: a goal is proved only if it is on both.
void merge_goals(std::vector<GoalState>& goals, const std::vector<GoalState>& other);

}  // namespace nncs
