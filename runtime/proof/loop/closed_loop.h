#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <thread>
#include <vector>

#include "runtime/proof/loop/guide.h"
#include "runtime/proof/loop/problem.h"
#include "runtime/proof/loop/task.h"

namespace nncs {

struct Workspace;

/// A scenario that is proved to break a spec, by at least the margin.
struct Refutation {
  Counterexample example;
  double margin = 0;
};

/// The kinds of enclosure of the closed loop. Several threads may run them at once.
class ClosedLoop {
 public:
  ClosedLoop(const Problem& problem, const Tuning& tuning);
  ~ClosedLoop();

  [[nodiscard]] const Problem& problem() const { return problem_; }

  /// Tries to prove these specs for all trajectories from a box of starts; see `Task` for the slots.
  Findings prove(const Box& start, std::span<const std::size_t> specs, int slots, Guide& guide,
                 std::span<const Slab> slabs = {});
  /// The enclosure that the others are cases of.
  Findings follow(const Task& task, Guide& guide);

  /// Tries to prove that one trajectory breaks a spec, and adds what that took to `work`.
  std::optional<Refutation> refute(const Scenario& scenario, std::size_t spec, Guide& guide, double& work);
  /// Proves nothing, but shows how far a proof would get if a scenario were all there is, apart from the
  /// sources that are `unpinned`; see `Task`.
  GoalState probe(const Scenario& scenario, std::vector<bool> unpinned, std::size_t spec, Guide& guide);
  /// Whether some declared start satisfies the condition of an `assume`.
  Truth find_start(NodeId assumption, Guide& guide);
  /// Whether the starts in a box satisfy the assumptions.
  Truth counts(const Box& start, Guide& guide);

  /// Shows the sets from a box of starts, slot by slot.
  void watch(const Box& start, int slots, const Watcher& watcher, Guide& guide,
             std::span<const Slab> slabs = {});

 private:
  class Run;
  class Lease;
  struct Idle {
    std::unique_ptr<Workspace> room;
    std::thread::id user;
  };

  const Problem& problem_;
  Tuning tuning_;
  std::mutex mutex_;
  using Kind = std::tuple<int, int, int, bool>;  ///< What of the `Means` fixes the sizes.
  std::map<Kind, std::vector<Idle>> idle_;
};

}  // namespace nncs
