#pragma once

#include <optional>
#include <vector>

#include "runtime/proof/loop/fork.h"
#include "runtime/proof/loop/guide.h"
#include "runtime/proof/loop/reader.h"
#include "runtime/proof/loop/task.h"

namespace nncs {

/// Checks a run's goals against one branch's enclosures. A goal needs its condition either at every instant
/// of its window or at one; refuting a spec swaps the two and negates the condition. An `until` is an
/// `eventually` whose instant counts only if it has been waited for, and is refuted as soon as its first side
/// fails.
class Monitor {
 public:
  Monitor(Workspace& room, const std::vector<Goal>& goals, const Guide& guide)
      : room_(room),
        problem_(room.problem),
        tuning_(room.space.tuning()),
        goals_(goals),
        guide_(guide),
        means_(guide.means()),
        reader_(room, guide) {}

  [[nodiscard]] std::vector<GoalState> initial_states() const;

  /// Checks the set at an instant: a sample, or the horizon.
  /// `last` says that the inputs change no more at this instant.
  void at_instant(Branch& branch, const Instant& instant, bool last);

  void over_step(Branch& branch, std::int64_t period, Step& step);

  /// The same for a step that some trajectories may leave at an event, or that a set that lags takes. So it
  /// holds all that happens in the passage, but shows of no instant that it happens.
  void over_passage(Branch& branch, std::int64_t period, const Passage& passage, Step& step);
  /// Checks a set whose members are each at some instant of the window.
  void at_moment(Branch& branch, std::int64_t period, Interval window, const Clock& clock);
  /// Once all events up to the fraction that the branch has reached are past.
  void close_windows(Branch& branch, std::int64_t period) const;

  /// At a sample: asks for a fork where only a part of the set meets an `eventually`, so that this part is
  /// done and the rest may meet it later.
  std::optional<Snag> separate_arrivals(Branch& branch, const Instant& instant);

 private:
  struct Obstacle {
    double fraction = 0;
    Reading reading;
  };

  [[nodiscard]] bool needs_every_instant(const Goal& goal) const;
  void witness(GoalState& state, double margin, double time) const;
  void improve_margin(const Goal& goal, GoalState& state, const Set& set, const Instant& instant);
  void give_up(GoalState& state, const Reading& reading, double time);
  void note_near_miss(GoalState& state, const Reading& reading);
  void close_window(const Goal& goal, GoalState& state, double time) const;
  void prove_throughout(GoalState& state, Step& step, std::int64_t period, Interval part);
  /// Where in `part` a check may first fail, if it may. The check returns the reading that fails it.
  std::optional<Obstacle> first_failure(Interval part,
                                        const std::function<std::optional<Reading>(Interval)>& check);
  std::optional<Obstacle> first_obstacle(const Spec& spec, GoalState& state, Step& step, Interval part);
  void wait_at(const Goal& goal, GoalState& state, const Set& set, const Clock& clock, double time,
               bool counts);
  /// Unless the instant surely `counts`, it may raise a doubt but proves nothing.
  void check_set(const Goal& goal, GoalState& state, const Set& set, const Clock& clock, double time,
                 bool counts);
  void find_early_failure(const Until& until, GoalState& state, Step& step, std::int64_t period,
                          Interval outer, Interval inner);
  void find_instant(GoalState& state, Step& step, std::int64_t period, Interval part, int tries);

  std::uint32_t sides_at(const std::vector<Band>& bands, Step& step, double fraction);
  void follow_bands(const Goal& goal, GoalState& state, Step& step, std::int64_t period, Interval part);

  Workspace& room_;
  const Problem& problem_;
  const Tuning& tuning_;
  const std::vector<Goal>& goals_;
  const Guide& guide_;
  Means means_;
  Reader reader_;
  std::vector<Interval> parts_;
  std::vector<std::pair<double, Interval>> promising_;
};

}  // namespace nncs
