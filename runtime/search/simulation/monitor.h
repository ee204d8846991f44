#pragma once

#include <vector>

#include "runtime/search/simulation/gauge.h"

namespace nncs {

/// Measures by how much simulated trajectories meet a spec: for `always` the least margin of its condition
/// over the window, for `eventually` the greatest. It ends the simulation when the window has passed.
///
/// An `always` is broken if any operand of its `and`s fails in any part of its window, and each such pair is
/// an aim: the one that is closest to failing need not be the easiest to break. An `eventually` is one aim,
/// and an `until` has one more for its first side, which limits the margin of every later instant.
class MarginMonitor final : public Gauge {
 public:
  /// The spec must outlive this object.
  MarginMonitor(const Model& model, const Spec& spec, LaneFunction apply, LaneProgram::NetworkCall call = {});

  void reset() override;
  /// Aims take time, so they are scored only on demand.
  void score_aims(bool wanted) { scores_aims_ = wanted; }
  void see_jump(const JumpView& view) override;
  bool see(const SampleView& view) override;
  bool see(const StrideView& view) override;

  /// Negative if the trajectory breaks the spec. One that ends early counts only up to there, and has an
  /// infinite margin if that leaves no instant of an `always` or not the whole window of an `eventually`.
  [[nodiscard]] double margin(std::size_t lane) const;

  /// Whether it ended, or its condition lost its value, before the spec was settled.
  [[nodiscard]] bool ended_early(std::size_t lane) const {
    return !has_lane(finished_, lane) && (spec_.kind == Spec::Kind::always || least_[lane] > 0);
  }

  /// Of an `eventually`: its condition has held. Of an `until`: its first side has failed.
  [[nodiscard]] bool has_arrived(std::size_t lane) const { return least_[lane] < 0; }
  [[nodiscard]] bool has_stopped_waiting(std::size_t lane) const { return waited_[lane] < 0; }

  [[nodiscard]] std::vector<std::size_t> open_aims() const override;
  [[nodiscard]] double score(std::size_t aim, std::size_t lane) const override;
  [[nodiscard]] Probe probe(std::size_t aim) const override;
  LaneProgram& program() override { return condition_; }

 private:
  /// A condition that must hold, or fail if `sign` is negative.
  struct Clause {
    NodeId node;
    double sign;
  };
  static std::vector<Clause> clauses_of(const Graph& graph, const Spec& spec);
  [[nodiscard]] std::vector<NodeId> roots() const;

  LaneValues observe(const LaneValues* leaves, LaneSet alive, const ExactClock* clock);
  LaneValues observe(const SampleView& view);
  void wait();
  LaneValues observe(const StrideView& view, const LaneValues& fraction);
  void note_aims(LaneSet alive, std::size_t moment, std::int64_t step, double fraction);
  void sharpen(const StrideView& view, double from, double to, LaneValues& at, LaneValues& least,
               double radius);

  const Spec& spec_;
  std::vector<Clause> clauses_;
  LaneProgram condition_;  ///< The clauses, then the whole condition.
  double sign_;            ///< Scores are margins times this, so that both kinds of spec look for the least.
  double spacing_;         ///< The longest gap between the instants looked at, in periods.
  std::vector<Low> lows_;  ///< [part of the window][clause]
  bool scores_aims_ = false;
  LaneValues least_{};
  LaneValues waited_{};  ///< The least margin so far of an `until`'s first side.
  LaneValues latest_{};
  bool latest_is_current_ = false;  ///< `latest_` holds the scores at the start of the next stride.
  LaneSet defined_ = 0;             ///< The lanes whose condition has had a value so far.
  LaneSet finished_ = 0;            ///< The lanes that saw the whole window.
};

}  // namespace nncs
