#include "runtime/proof/loop/closed_loop.h"

#include <algorithm>
#include <stdexcept>

#include "runtime/proof/loop/cover.h"
#include "runtime/proof/loop/existence.h"
#include "runtime/proof/loop/opening.h"
#include "runtime/proof/loop/period.h"
#include "runtime/proof/loop/record.h"
#include "runtime/proof/loop/start.h"

namespace nncs {

/// Borrows a workspace, so that its memory serves many runs.
class ClosedLoop::Lease {
 public:
  Lease(ClosedLoop& loop, const Means& means)
      : loop_(loop), kind_(means.order, means.symbols, means.shared_symbols, means.joins) {
    {
      const std::lock_guard lock(loop.mutex_);
      if (auto& idle = loop.idle_[kind_]; !idle.empty()) {
        // The one that this thread has returned is still in its processor's cache.
        const auto own =
            std::ranges::find(idle.rbegin(), idle.rend(), std::this_thread::get_id(), &Idle::user);
        if (own != idle.rend()) std::swap(*own, idle.back());
        room_ = std::move(idle.back().room);
        idle.pop_back();
      }
    }
    if (!room_) room_ = std::make_unique<Workspace>(loop.problem_, loop.tuning_, means);
  }
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;
  ~Lease() {
    const std::lock_guard lock(loop_.mutex_);
    loop_.idle_[kind_].push_back({std::move(room_), std::this_thread::get_id()});
  }

  Workspace& operator*() const { return *room_; }

 private:
  ClosedLoop& loop_;
  Kind kind_;
  std::unique_ptr<Workspace> room_;
};

class ClosedLoop::Run {
 public:
  Run(ClosedLoop& loop, const Task& task, Guide& guide)
      : loop_(loop),
        problem_(loop.problem_),
        task_(task),
        guide_(guide),
        means_(guide.means()),
        room_(loop, means_),
        states_(problem_.model.states.size()) {
    result_.blame.resize((*room_).space.blame_size());
  }

  /// The loop of the paper's Algorithm 2, over all branches.
  Findings finish() && {
    start();
    if (!branches_.empty()) regroup();
    for (std::int64_t period = task_.first_period; period < problem_.model.periods() && !branches_.empty();
         ++period) {
      for (double reached = 0; reached < 1 && !branches_.empty();) {
        reached = advance(period, next_meeting(period, reached));
        if (!branches_.empty() || collected_) meet(period, reached);
      }
    }
    for (const Branch& branch : branches_) collect(branch);
    if (!collected_) conclude_empty();
    result_.work += take_costs(*room_, result_.blame);
    return std::move(result_);
  }

 private:
  /// What some branches become up to the next meeting. Sums are formed in the branches' order, whichever
  /// thread ran them.
  struct Family {
    std::vector<Branch> branches;
    std::vector<double> blame;
    double work = 0;
  };

  static double take_costs(Workspace& room, std::vector<double>& blame) {
    room.expressions.take_blame(blame);
    return std::exchange(room.space.work, 0);
  }

  void start() {
    (*room_).follow(guide_);
    branches_.push_back(
        {.set = task_.cell.empty() ? initial_set(*room_, task_) : cell_set(*room_, task_.cell),
         .goals = Monitor(*room_, task_.goals, guide_).initial_states(),
         .notes = guide_.first_notes()});
    if (task_.cell.empty()) {
      result_.failure = open_start(*room_, task_, branches_);
    } else if (open_cell(*room_, task_, branches_[0])) {
      for (std::size_t r = 0; r < task_.cell.size(); ++r)
        result_.cell.push_back(branches_[0].set.known[r].range);
    } else {
      branches_.clear();
    }
    if (result_.failure) {
      result_.goals.assign(task_.goals.size(), {.doubt = result_.failure});
      collected_ = true;
      branches_.clear();
    } else if (task_.slots > 0) {
      record_start(result_.tube, branches_, states_);
    }
  }

  /// Every branch has turned out empty, so all holds of the starts that count.
  void conclude_empty() {
    if ((!problem_.start_may_be_empty && task_.cell.empty()) || task_.pins(0))
      throw std::logic_error("every branch of a non-empty set was found empty");
    result_.goals.assign(task_.goals.size(), {.proved = true, .margin = infinity});
    result_.complete = result_.vacuous = true;
    result_.tube = empty_tube(problem_.model, task_.slots);
  }

  double next_meeting(std::int64_t period, double reached) {
    const double wish = problem_.model.discrete ? 1 : guide_.next_meeting(reached);
    return wish > reached && wish < problem_.end_of(period).lo ? wish : 1;
  }

  double advance(std::int64_t period, double until) {
    if (branches_.size() == 1) return Period(*room_, task_, guide_, period, until).advance_alone(branches_);
    advance_families(period, until);
    return until;
  }

  void regroup() {
    Cover::change(*room_, branches_, [&](Cover& cover) { guide_.regroup(cover); });
    result_.work += take_costs(*room_, result_.blame);
  }

  void meet(std::int64_t period, double reached) {
    if (means_.pays_for_patches) result_.work += problem_.patchwork.take_work();
    guide_.review(branches_);
    if (whole_ && task_.slots > 0) record_meeting(result_.tube, open_slots_, task_, branches_, states_);
    whole_ = whole_ && std::ranges::all_of(branches_, &Branch::finished);
    const bool is_last = period + 1 == problem_.model.periods() && reached == 1;
    result_.complete = is_last && whole_;
    share_doubts();
    if (reached == 1) look_out(period + 1, is_last);
    retire();
    if (branches_.empty() || is_last) return;
    regroup();
    if (!branches_.empty() && !guide_.can_afford(result_.work))
      branches_[0].failure = {Doubt::Cause::effort, problem_.time_at(period, reached)};
  }

  void look_out(std::int64_t sample, bool is_last) {
    const Lookout& lookout = task_.lookout ? task_.lookout : problem_.lookout;
    const bool goes_on = !lookout || lookout({*room_, task_, branches_, sample, whole_});
    for (Branch& branch : branches_) {
      for (GoalState& goal : branch.goals) {
        if (goal.open() && (is_last || !goes_on))
          goal.doubt = {Doubt::Cause::adrift, problem_.time_at(sample, 0)};
      }
      branch.finished = branch.finished && goes_on;
    }
  }

  void advance_families(std::int64_t period, double until) {
    std::vector<Family> families(
        std::min(branches_.size(), std::max<std::size_t>(loop_.tuning_.most_tasks, 1)));
    auto advance_one = [&](const Lease& room, std::size_t f) {
      Family& family = families[f];
      Period stretch(*room, task_, guide_, period, until);
      std::vector<Branch> kin;
      for (std::size_t i = f * branches_.size() / families.size();
           i < (f + 1) * branches_.size() / families.size(); ++i) {
        kin.clear();
        kin.push_back(std::move(branches_[i]));
        stretch.advance(kin);
        std::ranges::move(kin, std::back_inserter(family.branches));
      }
      family.blame.resize(result_.blame.size());
      family.work = take_costs(*room, family.blame);
    };
    const bool is_dear = means_.pays_for_patches || last_work_ > loop_.tuning_.work_per_task ||
                         branches_.size() > families.size();
    std::mutex own_room;
    for_each_task(is_dear ? means_.workers : nullptr, families.size(), [&](std::size_t f) {
      if (const std::unique_lock free(own_room, std::try_to_lock); free) {
        advance_one(room_, f);
      } else {
        advance_one(Lease(loop_, means_), f);
      }
    });
    branches_.clear();
    last_work_ = 0;
    for (Family& family : families) {
      std::ranges::move(family.branches, std::back_inserter(branches_));
      for (std::size_t v = 0; v < family.blame.size(); ++v) result_.blame[v] += family.blame[v];
      last_work_ += family.work;
    }
    result_.work += last_work_;
  }

  /// What is in doubt on one branch cannot be proved, so the others need not try.
  void share_doubts() {
    for (Branch& branch : branches_) {
      if (!branch.failure) continue;
      if (!result_.failure || branch.failure.time < result_.failure.time) result_.failure = branch.failure;
      for (GoalState& goal : branch.goals) goal.doubt = goal.open() ? branch.failure : goal.doubt;
    }
    for (std::size_t g = 0; g < task_.goals.size(); ++g) {
      const auto doubted = std::ranges::find_if(
          branches_, [&](const Branch& branch) { return static_cast<bool>(branch.goals[g].doubt); });
      if (doubted == branches_.end()) continue;
      for (Branch& branch : branches_) {
        if (branch.goals[g].open()) branch.goals[g] = doubted->goals[g];
      }
    }
  }

  /// Drops the branches that have nothing left to do. The tube ends with the first of them.
  void retire() {
    const bool keep_settled = whole_ && std::ranges::any_of(branches_, [&](const Branch& branch) {
                                return !branch.settled() || guide_.wants_more(branch);
                              });
    std::erase_if(branches_, [&](const Branch& branch) {
      const bool done = !branch.finished || (branch.settled() && !keep_settled);
      if (done) collect(branch);
      return done;
    });
  }

  void collect(const Branch& branch) {
    if (std::exchange(collected_, true)) {
      merge_goals(result_.goals, branch.goals);
    } else {
      result_.goals = branch.goals;
    }
  }

  ClosedLoop& loop_;
  const Problem& problem_;
  const Task& task_;
  Guide& guide_;
  Means means_;
  Lease room_;
  std::size_t states_;
  std::vector<Branch> branches_;
  Findings result_;
  std::vector<Interval> open_slots_;
  bool whole_ = true;  ///< The branches still hold every trajectory.
  bool collected_ = false;
  double last_work_ = 0;
};

ClosedLoop::ClosedLoop(const Problem& problem, const Tuning& tuning) : problem_(problem), tuning_(tuning) {}
ClosedLoop::~ClosedLoop() = default;

Findings ClosedLoop::prove(const Box& start, std::span<const std::size_t> specs, int slots, Guide& guide,
                           std::span<const Slab> slabs) {
  Task task{.start = start, .slots = slots, .slabs = slabs};
  for (std::size_t spec : specs) task.goals.push_back({spec});
  return Run(*this, task, guide).finish();
}

Findings ClosedLoop::follow(const Task& task, Guide& guide) { return Run(*this, task, guide).finish(); }

std::optional<Refutation> ClosedLoop::refute(const Scenario& scenario, std::size_t spec, Guide& guide,
                                             double& work) {
  const Findings found = Run(*this, {.goals = {{spec, true}}, .scenario = &scenario}, guide).finish();
  work += found.work;
  if (!found.goals[0].proved) return std::nullopt;
  return Refutation{{scenario, found.goals[0].time}, found.goals[0].margin};
}

GoalState ClosedLoop::probe(const Scenario& scenario, std::vector<bool> unpinned, std::size_t spec,
                            Guide& guide) {
  const Task task{problem_.initial_box(), {{spec}}, 0, &scenario, std::move(unpinned)};
  return Run(*this, task, guide).finish().goals[0];
}

Truth ClosedLoop::find_start(NodeId assumption, Guide& guide) {
  const Lease room(*this, guide.means());
  (*room).follow(guide);
  const Truth found = nncs::find_start(*room, assumption);
  std::vector<double> blame(problem_.variables.size());
  (*room).expressions.take_blame(blame);
  (*room).space.work = 0;
  return found;
}

Truth ClosedLoop::counts(const Box& start, Guide& guide) {
  if (problem_.model.assumptions.empty()) return Truth::yes;
  const Lease lease(*this, guide.means());
  Workspace& room = *lease;
  room.follow(guide);
  Set set = initial_set(room, {start});
  const Evaluation condition = room.read(set, {}, {}).evaluate(problem_.model.assumptions.back().condition);
  std::vector<double> blame(problem_.variables.size());
  room.expressions.take_blame(blame);
  room.space.work = 0;
  return condition.defined() ? condition.truth : Truth::maybe;
}

void ClosedLoop::watch(const Box& start, int slots, const Watcher& watcher, Guide& guide,
                       std::span<const Slab> slabs) {
  Run(*this, {.start = start, .slots = slots, .watcher = watcher, .slabs = slabs}, guide).finish();
}

}  // namespace nncs
