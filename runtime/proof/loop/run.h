#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "model/series.h"
#include "runtime/analysis/result.h"
#include "runtime/analysis/trace.h"
#include "runtime/proof/loop/problem.h"

// What one enclosure of the closed loop is asked, and what it finds.

namespace nncs {

/// A spec to prove, or to prove false.
struct Goal {
  std::size_t spec = 0;
  bool refute = false;
};

/// Why something could not be proved.
struct Doubt {
  enum class Cause : std::uint8_t {
    none,
    too_wide,   ///< The enclosure does not decide the condition.
    undefined,  ///< `node` may leave its domain.
    escape,     ///< No step could be validated, or a value overflowed.
    stiff,
    diverged,  ///< The remainder outgrew the set.
    branches,
    effort,
    stopped,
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

  [[nodiscard]] bool open() const { return !proved && !doubt; }
};

/// Boxes of the states, from time 0 on and as far as they are known.
struct Tube {
  std::vector<Interval> samples;  ///< [sample][state]; the horizon counts as a sample.
  std::vector<Interval> slots;    ///< [period][part][state]
};

struct RunRequest {
  Box start;
  std::vector<Goal> goals;
  Precision precision;
  const Scenario* scenario = nullptr;  ///< Fixes the disturbances.
  bool single = false;                 ///< The start is one point, but for rounding.
  bool to_horizon = false;             ///< Go on after the goals are settled.
  bool unless_in_doubt = false;        ///< But not if one of them could not be proved.
  bool polish = false;                 ///< Go on while a margin that needs one instant grows.
  /// Give up once a remainder is this many times the size of the set; with 0, only once the steps
  /// collapse as well.
  double patience = 0;
  int slots = 0;  ///< Parts per period in the tube, a power of two; 0 means no tube.
  double work_limit = 0;
  std::function<bool()> stop;
  std::function<void(const Shape&)> shapes;
  Executor* executor = nullptr;  ///< For branches and wide layers; results do not depend on it.
};

struct RunResult {
  std::vector<GoalState> goals;
  Doubt failure;          ///< Why the enclosure ended early, if it had to.
  bool complete = false;  ///< It reached the horizon.
  Tube tube;
  std::vector<double> blame;  ///< Per variable, its part in the enclosure's errors.
  /// Per period, the remainders' size relative to the polynomials'.
  std::vector<double> looseness;
  bool ends_loose = false;  ///< At the end, the errors make up most of some state's width.
  double work = 0;
};

}  // namespace nncs
