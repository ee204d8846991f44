#pragma once

#include <vector>

#include "runtime/proof/loop/fork.h"
#include "runtime/proof/loop/guide.h"
#include "runtime/proof/loop/monitor.h"
#include "runtime/proof/loop/outlook.h"
#include "runtime/proof/loop/sliding.h"

namespace nncs {

/// One period of the closed loop.
class Period {
 public:
  /// `until` is the fraction at which the branches meet; at 1 that is the end of the period.
  Period(Workspace& room, const Task& task, const Guide& guide, std::int64_t number, double until);

  /// Takes the only branch of `branches` that far. Where that forks, the others are appended.
  void advance(std::vector<Branch>& branches);
  /// The same for the only branch that there is. It returns where they meet, which is sooner once an event
  /// has parted them.
  double advance_alone(std::vector<Branch>& branches);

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
  [[nodiscard]] Doubt crowding(const Branch& branch) const;
  [[nodiscard]] Instant next_sample() const;
  Step* expand(Branch& branch, double limit);

  // Up to an event, in crossing.cpp.
  Step* look_ahead(Branch& branch, Step* step, bool defined);
  void see_passage(Branch& branch, Step& step, double last);
  bool pass(Branch& branch, Step& step, Interval stop);
  bool part_at_start(Branch& branch);
  void cross(const Branch& branch, Step& step, const Operand& whole, std::size_t surface, Signs drift);
  bool find_crossing(Set& set, Step& step, const Surface& surface, Row time, Interval& times);
  bool stay(Branch& branch, Interval stop);

  // In lagging.cpp.
  [[nodiscard]] Interval fractions_of(const Branch& branch) const;
  [[nodiscard]] double latest_due(const Branch& branch) const;
  void delay(Set& set, Interval& due, double time, double latest) const;
  void note_lag(Branch& branch);
  bool creep(Branch& branch, Step& step, double latest);
  std::optional<double> plan_creep(Set& set, const Clock& clock, const Step& step, Row out);

  // At an event, in firing.cpp.
  Clock clock_of(Branch& branch);
  bool read_signs(Branch& branch, const std::vector<std::size_t>& surfaces);
  void part_by_sign(Branch& branch, std::size_t surface);
  void react(Branch& branch);
  std::optional<Snag> fire(Branch& branch);
  void see_jump(Branch& branch);
  bool count_jump(Branch& branch, std::size_t event) const;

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
  bool alone_ = false;    ///< No branch has got to the meeting yet, so it can be moved.
  bool is_sole_ = false;  ///< Nor does any wait its turn.
  double furthest_ = 0;   ///< That any branch has got.
  Outlook outlook_;
  Sliding sliding_;
  Knowledge fences_;
  Buffer time_row_;
  std::vector<Branch> offspring_;  ///< Of the branch in hand.
};

}  // namespace nncs
