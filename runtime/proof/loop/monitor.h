#pragma once

#include <optional>
#include <vector>

#include "runtime/proof/loop/branch.h"
#include "runtime/proof/plant/integrator.h"

namespace nncs {

/// Checks a run's goals against one branch's enclosures. A goal needs its condition either at every instant
/// of its window or at one; refuting a spec swaps the two and negates the condition.
class Monitor {
 public:
  Monitor(const Problem& problem, Space& space, Evaluator& evaluator, Integrator& integrator);

  [[nodiscard]] std::vector<GoalState> initial_states(const RunRequest& request) const;

  /// Checks the set at an instant: a sample, or the horizon. The evaluator's time and step must be set.
  /// `last` says that the inputs change no more at this instant.
  void at_instant(const RunRequest& request, Branch& branch, const Instant& instant, bool last);
  /// Checks the step that the integrator has just taken.
  void over_step(const RunRequest& request, Branch& branch, std::int64_t period);

  /// At a sample: asks for a fork where only a part of the set meets an `eventually`, so that this part is
  /// done and the rest may meet it later.
  Evaluation separate_arrivals(const RunRequest& request, Branch& branch, const Instant& instant);

  /// Whether a goal that has found its instant looks on for one with a better margin.
  bool polish = false;

 private:
  struct Reading {
    Truth truth = Truth::maybe;
    Interval margin = entire;
    NodeId culprit = no_node;
    bool defined = true;
  };

  struct Obstacle {
    double fraction = 0;
    Reading reading;
  };

  [[nodiscard]] bool needs_every_instant(const Goal& goal) const;
  Reading read(const Goal& goal);
  Reading read_over(const Goal& goal, const Set& set, Interval part);
  Reading read_by_cells(const Goal& goal, const Reading& reading);
  void witness(GoalState& state, double margin, double time) const;
  void improve_margin(const Goal& goal, GoalState& state, const Set& set, const Instant& instant);
  void give_up(GoalState& state, const Reading& reading, double time);
  void note_near_miss(GoalState& state, const Reading& reading);
  void close_window(const Goal& goal, GoalState& state, double time) const;
  void prove_throughout(const Goal& goal, GoalState& state, const Set& set, std::int64_t period,
                        Interval part);
  std::optional<Obstacle> first_undefined(const Goal& goal, const Set& set, Interval part);
  void find_instant(const Goal& goal, GoalState& state, const Set& set, std::int64_t period, Interval part,
                    int tries);

  std::uint32_t sides_at(const std::vector<Band>& bands, const Set& set, double fraction);
  void follow_bands(const Goal& goal, GoalState& state, const Set& set, std::int64_t period, Interval part);

  const Problem& problem_;
  Space& space_;
  Evaluator& evaluator_;
  Integrator& integrator_;
  std::vector<Interval> parts_;
  std::vector<std::pair<double, Interval>> promising_;
};

}  // namespace nncs
