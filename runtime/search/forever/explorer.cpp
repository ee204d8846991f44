#include "runtime/search/forever/explorer.h"

#include "runtime/proof/forever/live_rows.h"
#include "runtime/proof/forever/stretch.h"
#include "runtime/search/forever/resting.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// A few tenths of a second, in which an equilibrium or a plain cycle closes.
constexpr double first_budget = 3e8;
/// A small effort goes into one round, of which the invariant gets this share.
constexpr double first_effort_share = 0.25;

/// Trajectories in the first round. Each later one doubles them.
constexpr std::size_t first_courses = 16;

/// A stretch is affordable if a round's budget pays for this many batches of it. The scenarios of a longer
/// one would take too much memory, and a spec may name no later time.
constexpr double batches_per_budget = 10;
constexpr double most_signal_values = 1 << 18;
constexpr double most_periods = 1e6;

/// What a step of the simulator costs beside a period that takes one.
constexpr double step_share = 0.25;

/// A free period takes between these numbers of rough steps, so that a set turns by a few radians in it.
constexpr double rough_tolerance = 1e-4;
constexpr double fewest_steps = 1.1;
constexpr double most_steps = 6;
constexpr std::int64_t trial_periods = 32;
constexpr int most_period_changes = 24;

/// A box of a map is done once it lies in others, and a cell should land before an event tears it. Both
/// happen only at the end of a period.
constexpr double short_period_share = 0.25;

/// Beside a campaign that is still unfinished, a new one gets this share, in case the old one started too
/// early.
constexpr double fresh_share = 0.2;

/// A family along whole trajectories helps seldom, and so gets this share.
constexpr double path_share = 0.5;

}  // namespace

Explorer::Explorer(const Model& model, KernelSource& kernels, int order, bool both_sides,
                   const Workers* workers, std::function<bool()> stop)
    : model_(model),
      kernels_(kernels),
      problem_(model, kernels),
      rows_(live_rows(problem_)),
      order_(order),
      both_sides_(both_sides),
      workers_(workers),
      stop_(std::move(stop)),
      invariant_(model, plan_rest(problem_)),
      period_(model.period.nearest),
      periods_(model.periods()),
      settling_(periods_) {
  if (!has_free_period(model)) return;
  choose_period();
  if (both_sides || !model.events.empty()) period_ *= short_period_share;
}

double Explorer::budget(int round) const {
  return std::ldexp(std::min(first_budget, first_effort_share * effort_limit(model_)), 2 * round);
}

Model Explorer::stretch_of(std::int64_t periods) const { return with_stretch(model_, periods, period_); }

std::int64_t Explorer::affordable(int round) const {
  const double per_period = period_cost(model_) * (1 + step_share * steps_per_period_);
  const double for_memory = model_.disturbances.empty()
                                ? most_periods
                                : most_signal_values / static_cast<double>(model_.disturbances.size());
  return static_cast<std::int64_t>(std::min(budget(round) / batches_per_budget / per_period, for_memory));
}

Rehearsal Explorer::simulate(std::int64_t periods, const Casting& casting) {
  const Model stretch = stretch_of(periods);
  Rehearsal rehearsal = rehearse(problem_, stretch, kernels_.kernels(order_), rows_, casting, stop_);
  std::vector<double> steps;
  for (const Course& course : rehearsal.courses) {
    if (!course.ended_early) steps.push_back(course.steps / static_cast<double>(stretch.periods()));
  }
  std::ranges::sort(steps);
  steps_per_period_ = steps.empty() ? 0 : steps[steps.size() / 2];
  work_ += period_cost(stretch) * static_cast<double>(stretch.periods()) *
           static_cast<double>(rehearsal.courses.size()) / lanes;
  return rehearsal;
}

/// A plant that is exact at any step, such as a clock, keeps the period that it had.
void Explorer::choose_period() {
  const double first = period_;
  int direction = 0;
  for (int changes = 0; !stop_(); ++changes) {
    simulate(trial_periods, {.count = lanes, .calm = true, .tolerance = rough_tolerance, .together = 1});
    const bool all_escape = steps_per_period_ == 0;
    const int wish = all_escape || steps_per_period_ > most_steps ? -1
                     : steps_per_period_ < fewest_steps           ? 1
                                                                  : 0;
    if (wish == 0 || wish == -direction) return;
    if (changes == most_period_changes) break;
    direction = wish;
    period_ = std::ldexp(period_, direction);
  }
  period_ = first;
}

void Explorer::choose_stretch(int round) {
  while (2 * settling_ <= affordable(round) && !stop_() &&
         !std::ranges::all_of(simulate(settling_, {.count = lanes, .calm = true}).courses, &Course::settled))
    settling_ *= 2;
  periods_ = std::max({periods_, settling_,
                       std::exchange(too_short_, false) ? std::min(4 * periods_, affordable(round)) : 0});
}

/// A slow escape looks like a cycle, and would get a whole round's work before the falsifier sees it. If a
/// longer stretch shows one, it becomes the present one.
bool Explorer::look_far_ahead(int round, const std::vector<bool>& open) {
  const std::int64_t far = affordable(round);
  if (round == 0 || both_sides_ || far <= periods_) return false;
  const std::vector<Outlook> outlooks = outlooks_of(simulate(far, {.count = lanes, .calm = true}));
  for (std::size_t s = 0; s < open.size(); ++s) {
    if (open[s] && outlooks[s].margin < 0 && !model_.specs[s].lasting &&
        model_.specs[s].kind == Spec::Kind::always)
      periods_ = far;
  }
  return periods_ == far;
}

/// Those that agree with the trajectory, and are not yet secure at these points of it.
std::vector<std::size_t> Explorer::goals_for(const Course& course, std::span<const Snapshot> points,
                                             const std::vector<bool>& open,
                                             const std::vector<Outlook>& outlooks) const {
  std::vector<std::size_t> goals;
  for (std::size_t g = 0; g < invariant_.goals().size() && !course.ended_early; ++g) {
    const auto [spec, refute] = invariant_.goals()[g];
    if (open[spec] && refute == (course.margins[spec] < 0) &&
        (both_sides_ || refute == (outlooks[spec].margin < 0)) && !serves(invariant_, g, points))
      goals.push_back(g);
  }
  return goals;
}

std::vector<Outlook> Explorer::outlooks_of(const Rehearsal& rehearsal) const {
  std::vector<Outlook> outlooks(model_.specs.size());
  for (std::size_t s = 0; s < outlooks.size(); ++s) {
    Outlook& outlook = outlooks[s];
    if (!model_.specs[s].endless) continue;
    for (const Course& course : rehearsal.courses) {
      outlook.margin = std::min(outlook.margin, course.margins[s]);
      outlook.ended_early =
          outlook.ended_early || (course.ended_early && model_.specs[s].kind == Spec::Kind::always);
    }
    outlook.hopeful = !(outlook.margin < 0) && !outlook.ended_early;
  }
  return outlooks;
}

/// False if the work has run out.
bool Explorer::wage(Commission commission, double work) {
  if (commission.goals.empty()) return true;
  const bool is_for_path = !commission.path.empty();
  std::unique_ptr<Campaign> campaign = plan_campaign(std::move(commission), invariant_, workers_, stop_);
  const double spent = campaign->run(unfinished_ ? fresh_share * work : work);
  work_ += spent;
  if (!campaign->is_unfinished()) return true;
  if (!unfinished_ && !is_for_path) unfinished_ = std::move(campaign);
  return false;
}

/// One campaign for each attractor, while the round's work lasts.
void Explorer::secure_ends(const Commission& plan, std::vector<bool> needed, std::vector<Outlook>& outlooks) {
  const double limit = work_ + budget(plan.round);
  bool may_go_on = true;
  for (const Course& course : plan.rehearsal->courses) {
    const std::span<const Snapshot> end = std::span(course.tail).last(course.tail.empty() ? 0 : 1);
    if (!end.empty() && invariant_.rests_from(end.front(), period_)) continue;
    Commission commission = plan;
    commission.goals = goals_for(course, end, needed, outlooks);
    commission.core = course.tail;
    may_go_on = may_go_on && work_ < limit && wage(std::move(commission), limit - work_);
    for (const std::size_t goal : goals_for(course, end, needed, outlooks)) {
      outlooks[invariant_.goals()[goal].spec].hopeful = false;
      lengthen();
    }

    // One counterexample is enough.
    for (std::size_t g = 0; g < invariant_.goals().size() && !both_sides_ && !end.empty(); ++g) {
      if (invariant_.goals()[g].refute && serves(invariant_, g, end))
        needed[invariant_.goals()[g].spec] = false;
    }
  }
}

std::vector<Outlook> Explorer::explore(int round, const std::vector<bool>& open,
                                       std::span<const Box> suspects) {
  choose_stretch(round);
  const bool seems_broken = look_far_ahead(round, open);
  if (unfinished_ && !seems_broken) {
    work_ += unfinished_->run(budget(round));
    if (!unfinished_->is_unfinished()) unfinished_.reset();
  }
  const auto rehearsal = std::make_shared<Rehearsal>(simulate(periods_, {first_courses << round, suspects}));
  std::vector<Course>& courses = rehearsal->courses;

  // The middle of a symmetric set may be the one start that stays on a saddle, so it goes last. With noise it
  // is the one that is left undisturbed, and shows where the attractor's middle is.
  if (model_.disturbances.empty() && courses.size() > suspects.size())
    std::swap(courses[suspects.size()], courses.back());

  // What the clock does early on should be over before the invariant is to hold.
  const std::int64_t from = reads_clock(problem_) ? periods_ / 2 : 1;
  const auto onward = std::make_shared<Onward>(stretch(), kernels_, default_tuning, from,
                                               std::min(settling_ << round, periods_) / 2);
  Commission plan{.rehearsal = rehearsal, .onward = onward, .order = order_, .round = round};
  std::vector<Outlook> outlooks = outlooks_of(*rehearsal);
  secure_ends(plan, open, outlooks);

  // Starts that lead to a saddle arrive in no attractor, so the sets have to follow them there.
  const bool rests = !courses.empty() && !courses.front().tail.empty() &&
                     invariant_.rests_from(courses.front().tail.back(), period_);
  if (!suspects.empty() && !courses.empty() && !unfinished_ && !rests) {
    plan.goals = goals_for(courses.front(), courses.front().path, open, outlooks);
    plan.core = courses.front().tail;
    plan.path = courses.front().path;
    wage(plan, path_share * budget(round));
  }
  return outlooks;
}

}  // namespace nncs
