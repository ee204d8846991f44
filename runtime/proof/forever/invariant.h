#pragma once

#include <mutex>

#include "runtime/proof/forever/closure.h"
#include "runtime/proof/forever/family.h"
#include "runtime/proof/forever/rest.h"

namespace nncs {

/// Sets from which goals hold for all time. It settles those goals on the branches that arrive in them.
class Invariant {
 public:
  /// For one model, whatever its stretch.
  Invariant(const Model& model, std::optional<Rest> rest);

  /// Keeps what a family of that model secures.
  void adopt(const Family& family);

  [[nodiscard]] const std::vector<Goal>& goals() const { return goals_; }

  /// For the search: whether the goal of that number is secure at a point; see `Lattice::cell_at`.
  [[nodiscard]] bool holds(std::size_t goal, std::span<const double> point,
                           std::int64_t sample = std::numeric_limits<std::int64_t>::max()) const;

  /// For the search: whether the trajectory from a point at a sample is proved to come to rest.
  [[nodiscard]] bool rests_from(std::span<const double> point, double period) const;

  /// A `Lookout`. Several threads may call it at once.
  bool receive(const Muster& muster);

  /// What the enclosures have relied on for a goal, if any has. A row that does not matter is unbounded.
  [[nodiscard]] std::optional<Closure> closure(const Goal& goal, double period) const;

 private:
  struct Haven {
    std::size_t goal = 0;
    Lattice lattice;
    std::int64_t from = 0;
    std::set<Box, BoxOrder> cells;
    std::vector<Box> extents;
    Box hull;
    double margin = 0;
    std::int64_t last_arrival = 0;

    [[nodiscard]] bool holds(Space& space, const Branch& branch) const;
  };

  /// The boxes in which a goal has been settled by `Rest`.
  struct Berths {
    std::set<Box, BoxOrder> boxes;
    std::int64_t last_arrival = 0;
  };

  /// The branch's state of the goal of that number, if it is open.
  GoalState* open_state(const Muster& muster, Branch& branch, std::size_t goal) const;
  void settle(const Muster& muster, GoalState& state, std::size_t goal, double margin,
              std::int64_t& last_arrival);
  void receive_at_rest(const Rest& rest, const Muster& muster, Branch& branch);

  std::vector<Goal> goals_;
  std::vector<Haven> havens_;
  std::optional<Rest> rest_;
  std::size_t first_input_;
  std::size_t rows_;
  std::vector<Berths> berths_;  ///< Per goal.
  std::mutex arriving_;
};

}  // namespace nncs
