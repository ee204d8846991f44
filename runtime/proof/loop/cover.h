#pragma once

#include <span>
#include <vector>

#include "runtime/proof/loop/branch.h"
#include "runtime/proof/loop/workspace.h"

namespace nncs {

/// The branches between two periods. Whatever is done to them here, together they hold what they held.
class Cover {
 public:
  /// Measures the branches' `margins`, lets `regroup` change the cover, and tidies up.
  static void change(Workspace& room, std::vector<Branch>& branches,
                     const std::function<void(Cover&)>& regroup);

  /// A branch that was joined to another keeps its place, in the phase `empty`.
  [[nodiscard]] std::span<const Branch> branches() const { return branches_; }
  /// Makes one branch hold another as well.
  void join(std::size_t kept, std::size_t other);
  void spend(double work) { room_.space.work += work; }

 private:
  Cover(Workspace& room, std::vector<Branch>& branches)
      : room_(room), branches_(branches), joined_(branches.size()) {}
  const Evaluation& guard_over(const Set& set, std::size_t guard, int spare);
  void trim(Branch& branch);

  Workspace& room_;
  std::vector<Branch>& branches_;
  std::vector<bool> joined_;
};

}  // namespace nncs
