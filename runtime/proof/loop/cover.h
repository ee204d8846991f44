#pragma once

#include <span>
#include <vector>

#include "runtime/proof/loop/branch.h"
#include "runtime/proof/loop/workspace.h"
#include "runtime/proof/taylor/grid.h"

namespace nncs {

/// Shapes the cells that replace some branches.
class Draughtsman {
 public:
  virtual ~Draughtsman() = default;
  virtual void cut(Grid& grid) = 0;
  /// May be called from several threads at once.
  [[nodiscard]] virtual Grid::Shear shear(const Grid& grid, const Grid::Region& region) const = 0;
};

/// The branches at a meeting. Whatever is done to them here, together they hold what they held.
class Cover {
 public:
  /// Lets `regroup` change the cover, and tidies up.
  static void change(Workspace& room, std::vector<Branch>& branches,
                     const std::function<void(Cover&)>& regroup);

  /// A branch that was joined to another or redrawn keeps its place, in the phase `empty`.
  [[nodiscard]] std::span<const Branch> branches() const { return branches_; }
  /// The rows that the future depends on.
  [[nodiscard]] std::vector<std::size_t> live_rows() const;
  [[nodiscard]] const Space& space() const { return room_.space; }
  /// Fills in the branches' `margins`.
  void measure_margins();
  /// Makes one branch hold another as well.
  void join(std::size_t kept, std::size_t other);
  /// Replaces groups of branches by the cells of a grid that starts with one region for each group.
  void redraw(const std::vector<std::vector<std::size_t>>& groups, Draughtsman& draughtsman);
  void spend(double work) { room_.space.work += work; }

 private:
  Cover(Workspace& room, std::vector<Branch>& branches) : room_(room), branches_(branches) {}
  const Evaluation& guard_over(const Set& set, std::size_t guard, int spare);
  void trim(Branch& branch);

  Workspace& room_;
  std::vector<Branch>& branches_;
  std::vector<std::size_t> joined_;
};

}  // namespace nncs
