#pragma once

#include <vector>

#include "runtime/proof/loop/fork.h"
#include "runtime/proof/loop/guide.h"
#include "runtime/proof/loop/monitor.h"

namespace nncs {

/// One period of the closed loop.
class Period {
 public:
  /// `until` is the fraction at which the branches meet; at 1 that is the end of the period.
  Period(Workspace& room, const Task& task, const Guide& guide, std::int64_t number, double until);

  /// Takes the only branch of `branches` that far. Where that forks, the others are appended.
  void advance(std::vector<Branch>& branches);

 private:
  std::optional<Snag> go_on(Branch& branch);
  void begin(Branch& branch);
  void check(Branch& branch, const Instant& instant, bool last);
  std::optional<Snag> control(Branch& branch);
  std::optional<Snag> choose(Branch& branch);
  bool flow(Branch& branch);
  void overcome(std::vector<Branch>& branches, std::size_t index, const Snag& snag);
  void end(Branch& branch);
  bool must_stop(Branch& branch) const;

  Workspace& room_;
  const Problem& problem_;
  const Model& model_;
  const Task& task_;
  const Guide& guide_;
  Means means_;
  Monitor monitor_;
  Instant now_;  ///< Its start.
  Clock clock_;
  double until_;
};

}  // namespace nncs
