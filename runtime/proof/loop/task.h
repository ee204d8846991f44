#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "model/triggers.h"
#include "runtime/proof/expression/evaluator.h"
#include "runtime/proof/loop/goal.h"
#include "runtime/proof/loop/slab.h"

// What one enclosure of the closed loop is asked, and what it finds.

namespace nncs {

/// Boxes of the states, from time 0 on and as far as they are known.
struct Tube {
  std::vector<Interval> samples;  ///< [sample][state]; the horizon counts as a sample.
  std::vector<Interval> slots;    ///< [period][part][state]
};

/// A set during one slot of time, for whoever wants more of it than a box.
struct Glimpse {
  /// Continuous plant: `period * slots + part`. Discrete plant: the number of the sample.
  std::int64_t slot = 0;
  double from = 0;
  double to = 0;
  Evaluator& evaluator;
  const Space& space;
  int symbols = 0;
};
using Watcher = std::function<void(const Glimpse&)>;

struct Branch;
struct Task;
struct Workspace;

/// The branches at the end of a period.
struct Muster {
  Workspace& room;
  const Task& task;
  std::span<Branch> branches;
  std::int64_t sample;
  bool whole;  ///< All have got there, and they hold every trajectory.
};

/// May settle the branches' goals, so it is a part of the proof. It ends the enclosure by returning false.
using Lookout = std::function<bool(const Muster&)>;

struct Task {
  Box start;
  std::vector<Goal> goals;
  int slots = 0;                       ///< Parts per period in the tube, a power of two; 0 means no tube.
  const Scenario* scenario = nullptr;  ///< Fixes the start and the disturbances,
  std::vector<bool> unpinned;          ///< but for these: the start, then each disturbance.
  Watcher watcher;
  /// In place of a start: the states, parameters and inputs at the sample `first_period`, and
  /// `Standing::signs`.
  Box cell;
  std::vector<Signs> signs;
  std::int64_t first_period = 0;
  Lookout lookout;              ///< In place of the problem's.
  std::span<const Slab> slabs;  ///< Only the starts that lie in these count.

  [[nodiscard]] bool pins(std::size_t source) const {
    return scenario != nullptr && (unpinned.empty() || !unpinned.at(source));
  }
};

struct Findings {
  std::vector<GoalState> goals;
  Doubt failure;          ///< Why the enclosure ended early, if it had to.
  bool complete = false;  ///< It reached the horizon.
  bool vacuous = false;   ///< There is no such trajectory.
  Box cell;               ///< What of `Task::cell` may have its signs.
  Tube tube;
  /// Per variable, its part in the enclosure's errors. With `Tuning::blames_pairs`, the second moments of the
  /// slopes of whatever erred follow, as [variable][variable].
  std::vector<double> blame;
  double work = 0;
};

}  // namespace nncs
