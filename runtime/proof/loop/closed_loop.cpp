#include "runtime/proof/loop/closed_loop.h"

#include <algorithm>
#include <stdexcept>

#include "runtime/proof/loop/stepper.h"

namespace nncs {

/// Borrows a stepper, so that its memory serves many runs.
class ClosedLoop::Lease {
 public:
  Lease(ClosedLoop& loop, Precision precision) : loop_(loop), precision_(precision) {
    {
      const std::lock_guard lock(loop.mutex_);
      if (auto& idle = loop.idle_[precision]; !idle.empty()) {
        stepper_ = std::move(idle.back());
        idle.pop_back();
      }
    }
    if (!stepper_) stepper_ = std::make_unique<Stepper>(loop.problem_, precision);
  }
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;
  ~Lease() {
    const std::lock_guard lock(loop_.mutex_);
    loop_.idle_[precision_].push_back(std::move(stepper_));
  }

  Stepper* operator->() const { return stepper_.get(); }

 private:
  ClosedLoop& loop_;
  Precision precision_;
  std::unique_ptr<Stepper> stepper_;
};

class ClosedLoop::Run {
 public:
  Run(ClosedLoop& loop, const RunRequest& request)
      : loop_(loop),
        problem_(loop.problem_),
        request_(request),
        stepper_(loop, request.precision),
        states_(problem_.model.states.size()),
        recording_(request.slots > 0) {
    result_.blame.resize(problem_.variables.size());
  }

  /// The paper's Algorithm 2, over all branches.
  RunResult finish() && {
    branches_.push_back(stepper_->start(request_));
    for (std::size_t i = 0; i < states_ && recording_; ++i)
      result_.tube.samples.push_back(branches_[0].set.known[i].range);
    for (std::int64_t period = 0; period < problem_.model.periods(); ++period) {
      advance(period);
      record();
      share_doubts();
      result_.complete = period + 1 == problem_.model.periods() && whole_;
      retire();
      if (branches_.empty()) break;
      if (branches_.size() > 1) stepper_->merge(branches_);
      stepper_->take_blame(result_.blame);
      result_.work += stepper_->take_work();
      if (result_.work > request_.work_limit)
        branches_[0].failure = {Doubt::Cause::effort, problem_.time_at(period + 1, 0)};
    }
    for (const Branch& branch : branches_) collect(branch);
    stepper_->take_blame(result_.blame);
    result_.work += stepper_->take_work();
    return std::move(result_);
  }

 private:
  /// What one branch becomes in a period. Sums are formed in the branches' order, whichever thread ran them.
  struct Family {
    std::vector<Branch> branches;
    std::vector<double> blame;
    double work = 0;
  };

  void advance(std::int64_t period) {
    if (branches_.size() == 1) {
      stepper_->advance(request_, branches_, period);
    } else {
      advance_families(period);
    }
    if (branches_.empty() && !collected_)
      throw std::logic_error("every branch of a non-empty set was found empty");
  }

  void advance_families(std::int64_t period) {
    std::vector<Family> families(branches_.size());
    auto advance_one = [&](const Lease& stepper, std::size_t i) {
      Family& family = families[i];
      family.branches.push_back(std::move(branches_[i]));
      stepper->advance(request_, family.branches, period);
      family.blame.resize(result_.blame.size());
      stepper->take_blame(family.blame);
      family.work = stepper->take_work();
    };
    constexpr double worth_a_task = 50e3;
    if (request_.executor != nullptr && last_work_ > worth_a_task) {
      std::mutex own_stepper;
      request_.executor->for_each(families.size(), [&](std::size_t i) {
        if (const std::unique_lock free(own_stepper, std::try_to_lock); free) {
          advance_one(stepper_, i);
        } else {
          advance_one(Lease(loop_, request_.precision), i);
        }
      });
    } else {
      for (std::size_t i = 0; i < families.size(); ++i) advance_one(stepper_, i);
    }
    branches_.clear();
    last_work_ = 0;
    for (Family& family : families) {
      std::ranges::move(family.branches, std::back_inserter(branches_));
      for (std::size_t v = 0; v < family.blame.size(); ++v) result_.blame[v] += family.blame[v];
      last_work_ += family.work;
    }
    result_.work += last_work_;
  }

  void append_hull(std::vector<Interval>& to, std::vector<Interval> Branch::* boxes, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      Interval all = (branches_[0].*boxes)[i];
      for (const Branch& branch : branches_) all = hull(all, (branch.*boxes)[i]);
      to.push_back(all);
    }
  }

  void record() {
    whole_ = whole_ && std::ranges::all_of(branches_, &Branch::finished);
    if (!branches_.empty()) {
      double looseness = 0;
      result_.ends_loose = false;
      for (std::size_t i = 0; i < states_; ++i) {
        const double* row = branches_[0].set[i];
        looseness += (row[row_symbol_norm] + row[row_radius]) /
                     (branches_[0].largest_spread[i] + row[row_spread] + 1e-20);
        result_.ends_loose =
            result_.ends_loose ||
            row[row_symbol_norm] > std::max(row[row_spread], 1e-3 * branches_[0].largest_spread[i] + 1e-9);
      }
      result_.looseness.push_back(looseness);
      result_.ends_loose = result_.ends_loose && !branches_[0].forked && problem_.model.disturbances.empty();
    }
    if (!recording_) return;
    std::size_t count = branches_[0].slots.size();
    for (const Branch& branch : branches_) {
      if (!branch.finished)
        count = std::min(count, static_cast<std::size_t>(branch.reached * request_.slots) * states_);
    }
    append_hull(result_.tube.slots, &Branch::slots, count);
    if (whole_) append_hull(result_.tube.samples, &Branch::end, states_);
    recording_ = whole_;
  }

  /// What is in doubt on one branch cannot be proved, so the others need not try.
  void share_doubts() {
    for (Branch& branch : branches_) {
      if (!branch.failure) continue;
      if (!result_.failure || branch.failure.time < result_.failure.time) result_.failure = branch.failure;
      for (GoalState& goal : branch.goals) goal.doubt = goal.open() ? branch.failure : goal.doubt;
    }
    for (std::size_t g = 0; g < request_.goals.size(); ++g) {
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
                                return branch.has_more_to_do(request_);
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
  const RunRequest& request_;
  Lease stepper_;
  std::size_t states_;
  std::vector<Branch> branches_;
  RunResult result_;
  bool recording_;
  bool whole_ = true;  ///< The branches still hold every trajectory.
  bool collected_ = false;
  double last_work_ = 0;
};

ClosedLoop::ClosedLoop(const Problem& problem) : problem_(problem) {}
ClosedLoop::~ClosedLoop() = default;

RunResult ClosedLoop::run(const RunRequest& request) { return Run(*this, request).finish(); }

}  // namespace nncs
