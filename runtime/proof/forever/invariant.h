#pragma once

#include <mutex>

#include "runtime/proof/forever/family.h"

namespace nncs {

/// Sets from which goals hold for all time. It settles those goals on the branches that arrive in them.
class Invariant {
 public:
  /// For one model, whatever its stretch.
  explicit Invariant(const Model& model);

  /// Keeps what a family of that model secures.
  void adopt(const Family& family);

  [[nodiscard]] const std::vector<Goal>& goals() const { return goals_; }

  /// For the search: whether the goal of that number is secure at a point; see `Lattice::cell_at`.
  [[nodiscard]] bool holds(std::size_t goal, std::span<const double> point,
                           std::int64_t sample = std::numeric_limits<std::int64_t>::max()) const;

  /// A `Lookout`. Several threads may call it at once.
  bool receive(const Muster& muster);

  /// The sets that some enclosure has relied on for a goal, over the states, params and inputs. A row that
  /// does not matter is unbounded.
  [[nodiscard]] std::vector<Box> sets_used(const Goal& goal) const;

  /// The latest sample at which one has.
  [[nodiscard]] std::int64_t last_arrival(const Goal& goal) const;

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

  std::vector<Goal> goals_;
  std::vector<Haven> havens_;
  std::mutex arriving_;
};

}  // namespace nncs
