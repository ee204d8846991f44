#pragma once

#include <memory>

#include "runtime/proof/forever/invariant.h"
#include "runtime/proof/ledger/piece.h"
#include "runtime/search/forever/rehearsal.h"

namespace nncs {

/// Where an invariant is wanted, and for what.
struct Commission {
  std::vector<std::size_t> goals;
  std::span<const Snapshot> core;              ///< Points of an attractor.
  std::span<const Snapshot> path;              ///< Others that are to be secure.
  std::shared_ptr<const Rehearsal> rehearsal;  ///< It holds those points.
  std::shared_ptr<Onward> onward;
  int order = 1;
  int round = 0;  ///< Later ones are more precise.
};

/// Grows families of ever smaller cells from the points, side by side, and has the invariant adopt those that
/// close.
class Campaign {
 public:
  virtual ~Campaign() = default;

  /// Goes on until the goals hold at all the points, no family is left, or the budget is spent. Returns the
  /// work.
  virtual double run(double budget) = 0;

  /// Whether more work may help.
  [[nodiscard]] virtual bool is_unfinished() const = 0;
};

/// The last three arguments must outlive it.
std::unique_ptr<Campaign> plan_campaign(Commission commission, Invariant& invariant, const Workers* workers,
                                        const std::function<bool()>& stop);

/// Whether the goal is secure at all the points.
bool serves(const Invariant& invariant, std::size_t goal, std::span<const Snapshot> points);

}  // namespace nncs
