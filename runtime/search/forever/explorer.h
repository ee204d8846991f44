#pragma once

#include "runtime/search/forever/charting.h"

namespace nncs {

/// What a round's simulations show of a spec that has no end.
struct Outlook {
  double margin = infinity;  ///< The least over the stretch.
  bool ended_early = false;  ///< Some trajectory has.
  bool hopeful = true;       ///< All satisfy it, and end in the invariant if that is needed.
};

/// Builds the invariant of a model with no horizon, in rounds that each may cost four times the one before,
/// and chooses the first stretch.
class Explorer {
 public:
  /// With `both_sides`, a spec that some trajectory breaks is still to be proved for the others.
  Explorer(const Model& model, KernelSource& kernels, int order, bool both_sides, const Workers* workers,
           std::function<bool()> stop);

  /// The work that a round may spend on each of its parts.
  [[nodiscard]] double budget(int round) const;

  /// For the specs that are `open`. The `suspects` are starts that have not been shown to arrive.
  std::vector<Outlook> explore(int round, const std::vector<bool>& open, std::span<const Box> suspects);

  /// Has the next round take a longer stretch.
  void lengthen() { too_short_ = true; }

  /// The model with the present stretch, and with the longest that a round can afford to simulate.
  [[nodiscard]] Model stretch() const { return stretch_of(periods_); }
  [[nodiscard]] Model longest_stretch(int round) const {
    return stretch_of(std::max(periods_, affordable(round)));
  }

  [[nodiscard]] Invariant& invariant() { return invariant_; }
  [[nodiscard]] double work() const { return work_; }

 private:
  [[nodiscard]] Model stretch_of(std::int64_t periods) const;
  [[nodiscard]] std::int64_t affordable(int round) const;
  Rehearsal simulate(std::int64_t periods, const Casting& casting);
  void choose_period();
  void choose_stretch(int round);
  bool look_far_ahead(int round, const std::vector<bool>& open);
  [[nodiscard]] std::vector<Outlook> outlooks_of(const Rehearsal& rehearsal) const;
  void secure_ends(const Commission& plan, std::vector<bool> needed, std::vector<Outlook>& outlooks);
  bool wage(Commission commission, double work);
  [[nodiscard]] std::vector<std::size_t> goals_for(const Course& course, std::span<const Snapshot> points,
                                                   const std::vector<bool>& open,
                                                   const std::vector<Outlook>& outlooks) const;

  const Model& model_;
  KernelSource& kernels_;
  Problem problem_;
  std::vector<std::size_t> rows_;
  int order_;
  bool both_sides_;
  const Workers* workers_;
  std::function<bool()> stop_;
  Invariant invariant_;
  std::unique_ptr<Campaign> unfinished_;  ///< The first that ran out of work, to go on in the next round.
  double period_;
  std::int64_t periods_;
  std::int64_t settling_;        ///< The periods in which undisturbed trajectories come to their attractors.
  double steps_per_period_ = 1;  ///< The median over the last trajectories that did not end early.
  bool too_short_ = false;
  double work_ = 0;
};

}  // namespace nncs
