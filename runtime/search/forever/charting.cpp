#include "runtime/search/forever/charting.h"

#include <list>

#include "runtime/search/forever/approach.h"
#include "runtime/search/forever/parting.h"
#include "runtime/search/tactics.h"

namespace nncs {
namespace {

/// The coarsest cells are twice a row's scale, and each rung of the ladder halves them.
constexpr int first_rung = -1;
constexpr int last_rung = 30;

/// Large cells are few, and easy to arrive in. So a rung gets this many times the work of the next.
constexpr double rung_handicap = 1.3;

/// What a family has cost counts for this much beside what its waiting cells will.
constexpr double sunk_share = 0.1;

/// A set that lies across a few cells is cut into parts that touch one or two each.
constexpr int footprint_halvings = 3;
constexpr std::size_t most_cells_under_box = 4096;

/// Of a campaign's work, for one passage. A cell that is too large may be torn into branches at great cost.
constexpr double passage_share = 1.0 / 16;

/// A wave is this many cells and this share of those that are done. Its cells do not see what the others add.
constexpr std::size_t least_wave = 2;
constexpr std::size_t wave_divisor = 8;
constexpr std::size_t largest_wave = 256;

/// Where more cells fail than one in so many, smaller ones are the better cure.
constexpr std::size_t cells_per_failure = 64;

/// Over all families that are growing, which keeps them within a few hundred megabytes.
constexpr std::size_t most_cells = 300'000;

/// So that the last side of a param's interval is no sliver.
constexpr double param_slack = 1 + 1e-9;

/// One family, and its state in the race.
struct Attempt {
  Family family;
  int rung = 0;
  std::vector<std::size_t> goals;  ///< That it may still secure.
  std::size_t core = 0;            ///< The first so many cells hold the attractor.
  std::size_t done = 0;
  double work = 0;
  std::set<std::size_t> failed;
  std::set<std::size_t> again;  ///< They have landed in a cell that has failed since.
  double guess = 0;             ///< Of the work per cell, from the rung before.

  [[nodiscard]] bool is_closed() const { return done == family.size() && again.empty(); }
  [[nodiscard]] double work_per_cell() const { return done == 0 ? guess : work / static_cast<double>(done); }

  /// A family that is about to close goes first.
  [[nodiscard]] double cost() const {
    const auto waiting = static_cast<double>(family.size() - done);
    return (sunk_share * work + work_per_cell() * waiting) * std::pow(rung_handicap, rung);
  }
};

class Charter final : public Campaign {
 public:
  Charter(Commission commission, Invariant& invariant, const Workers* workers,
          const std::function<bool()>& stop)
      : commission_(std::move(commission)),
        onward_(*commission_.onward),
        model_(onward_.problem().model),
        invariant_(invariant),
        workers_(workers),
        stop_(stop),
        wanted_(commission_.goals) {
    begin(first_rung, 0);
  }

  [[nodiscard]] bool is_unfinished() const override {
    std::size_t cells = 0;
    for (const Attempt& attempt : attempts_) cells += attempt.family.size();
    return !attempts_.empty() && cells < most_cells;
  }

  double run(double budget) override {
    budget_ = budget;
    work_ = 0;
    while (can_go_on()) {
      const auto attempt = std::ranges::min_element(attempts_, {}, &Attempt::cost);
      const bool is_new = attempt->done == 0;
      fly_wave(*attempt, true);
      if (is_new && attempt->rung < last_rung) begin(attempt->rung + 1, attempt->work_per_cell());
      if (!attempt->goals.empty() && attempt->is_closed()) close(*attempt);
      for (Attempt& other : attempts_)
        std::erase_if(other.goals, [&](std::size_t goal) { return std::ranges::count(wanted_, goal) == 0; });
      attempts_.remove_if([](const Attempt& other) { return other.goals.empty(); });
    }
    return work_;
  }

 private:
  [[nodiscard]] bool can_go_on() const { return is_unfinished() && work_ < budget_ && !stop_(); }

  [[nodiscard]] bool is_param(std::size_t row) const {
    return row >= model_.states.size() && row < model_.start_size();
  }

  /// A param is cut as finely as it takes to tell apart where the trajectories end.
  [[nodiscard]] int param_rung(int rung) const {
    std::vector<Snapshot> ends;
    for (const Course& course : commission_.rehearsal->courses) {
      if (course.ended_early) continue;
      Snapshot& end = ends.emplace_back();
      for (const Interval range : hull_of(course.tail)) end.push_back(mid(range));
    }
    const Box spread = hull_of(ends);
    double share = tiny;
    for (const std::size_t r : onward_.rows())
      share = std::max(share, is_param(r) ? 0 : width(spread[r]) / commission_.rehearsal->scales[r]);
    return std::max(rung + static_cast<int>(std::ceil(std::log2(share))), 0) + commission_.round;
  }

  [[nodiscard]] Lattice lattice_for(int rung) const {
    Lattice lattice{
        .halvings = footprint_halvings, .most_cells = most_cells_under_box, .metric = parting_metric};
    const Box core = hull_of(commission_.core);
    const Box declared = onward_.problem().initial_box();
    for (const std::size_t r : onward_.rows()) {
      if (is_param(r)) {
        const Variable& param = model_.start_variable(r);
        const double pitch = std::ldexp(param_slack * width(declared[r]), -param_rung(rung));
        lattice.axes.push_back({r, declared[r].lo, pitch + tiny, !param.uncertain || !param.choices.empty()});
      } else {
        const double pitch = std::ldexp(commission_.rehearsal->scales[r], -rung);
        lattice.axes.push_back({r, mid(core[r]) - pitch / 2, pitch, commission_.rehearsal->modal[r]});
      }
    }
    return lattice;
  }

  static void seed(Family& family, std::span<const Snapshot> points) {
    for (const Snapshot& snapshot : points) {
      if (const std::optional<Box> cell = family.lattice().cell_at(snapshot)) family.add(*cell);
    }
  }

  void begin(int rung, double guess) {
    Attempt attempt{Family(onward_, lattice_for(rung)), rung, wanted_};
    attempt.guess = guess;
    seed(attempt.family, commission_.core);
    attempt.core = attempt.family.size();
    seed(attempt.family, commission_.path);
    work_ += 200.0 * static_cast<double>(commission_.core.size() + commission_.path.size());
    if (attempt.family.size() > 0) attempts_.push_back(std::move(attempt));
  }

  /// What has to hold only in the end may fail on the way from other cells than the core's.
  [[nodiscard]] bool needs(const Attempt& attempt, std::size_t cell, std::size_t goal) const {
    return cell < attempt.core || !onward_.patient[goal];
  }

  void find_stranded(Attempt& attempt) {
    std::vector<bool> has_failed(attempt.family.size());
    for (const std::size_t cell : attempt.failed) has_failed[cell] = true;
    for (std::size_t cell = 0; cell < attempt.done; ++cell) {
      const std::span<const std::uint32_t> next = attempt.family.next(cell);
      if (!has_failed[cell] &&
          std::ranges::any_of(next, [&](std::uint32_t other) -> bool { return has_failed[other]; }))
        attempt.again.insert(cell);
      work_ += static_cast<double>(next.size());
    }
  }

  /// With `strict`, the attempt loses the goals that a cell fails. If that would be all of them, a few such
  /// cells are avoided instead.
  void fly_wave(Attempt& attempt, bool strict) {
    Family& family = attempt.family;
    std::vector<std::size_t> wave(attempt.again.begin(), attempt.again.end());
    attempt.again.clear();
    const std::size_t size = std::min(least_wave + attempt.done / wave_divisor, largest_wave);
    while (wave.size() < size && attempt.done < family.size()) wave.push_back(attempt.done++);
    std::vector<std::size_t> awaited = attempt.goals;
    std::erase_if(awaited,
                  [&](std::size_t goal) { return !onward_.patient[goal] || !onward_.goals[goal].refute; });
    std::vector<Family::Passage> passages(wave.size());
    for_each_task(workers_, wave.size(), [&](std::size_t i) {
      const bool all_vital =
          std::ranges::all_of(attempt.goals, [&](std::size_t goal) { return needs(attempt, wave[i], goal); });
      Approach approach(family.lattice(), attempt.failed,
                        all_vital ? attempt.goals : std::vector<std::size_t>{}, awaited);
      Tactics tactics =
          Tactics::for_passage({onward_.problem(), stop_}, {commission_.order}, passage_share * budget_);
      passages[i] = family.follow(wave[i], tactics, approach);
    });
    const std::size_t failures = attempt.failed.size();
    for (std::size_t i = 0; i < wave.size(); ++i) {
      const auto fails = [&](std::size_t goal) {
        return strict && !(needs(attempt, wave[i], goal) ? passages[i].proves(goal) : passages[i].landed());
      };
      attempt.work += passages[i].work;
      work_ += passages[i].work;
      if (wave[i] >= attempt.core && (attempt.failed.size() + 1) * cells_per_failure <= attempt.done &&
          std::ranges::all_of(attempt.goals, fails)) {
        attempt.failed.insert(wave[i]);
      } else {
        std::erase_if(attempt.goals, fails);
        family.enter(std::move(passages[i]));
      }
    }
    if (attempt.failed.size() > failures) find_stranded(attempt);
  }

  [[nodiscard]] Box params_of(const Family& family, const Box& cell) const {
    Box params;
    for (std::size_t a = 0; a < family.lattice().axes.size(); ++a) {
      if (is_param(family.lattice().axes[a].row)) params.push_back(cell[a]);
    }
    return params;
  }

  /// No passage leads to other params. So each secure side of them seeds its neighbours that have no cell
  /// yet.
  void seed_neighbours(Attempt& attempt) {
    Family& family = attempt.family;
    const Box declared = onward_.problem().initial_box();
    const std::vector<bool> secure = family.secure(attempt.goals.front()).cells;
    std::set<Box, BoxOrder> seeded;
    for (std::size_t c = 0; c < secure.size(); ++c) seeded.insert(params_of(family, family.box(c)));
    work_ += 500.0 * static_cast<double>(secure.size());
    for (std::size_t c = secure.size(); c-- > 0;) {
      for (std::size_t a = 0; a < family.lattice().axes.size() && secure[c]; ++a) {
        const Lattice::Axis& axis = family.lattice().axes[a];
        if (!is_param(axis.row) || axis.modal) continue;
        for (const double way : {-1, 1}) {
          Box cell = family.box(c);
          const double next = mid(cell[a]) + way * axis.pitch;
          Box side;
          if (!contains(declared[axis.row], next) || !axis.cut(point(next), 1, side)) continue;
          cell[a] = side.front();
          if (seeded.insert(params_of(family, cell)).second) family.add(cell);
        }
      }
    }
  }

  void close(Attempt& attempt) {
    for (seed_neighbours(attempt); !attempt.is_closed() && can_go_on();) {
      fly_wave(attempt, false);
      if (attempt.is_closed()) seed_neighbours(attempt);
    }
    invariant_.adopt(attempt.family);
    attempt.goals.clear();
    std::erase_if(wanted_, [&](std::size_t goal) {
      return serves(invariant_, goal, commission_.core) && serves(invariant_, goal, commission_.path);
    });
  }

  Commission commission_;
  Onward& onward_;
  const Model& model_;
  Invariant& invariant_;
  const Workers* workers_;
  const std::function<bool()>& stop_;
  std::vector<std::size_t> wanted_;
  std::list<Attempt> attempts_;
  double budget_ = 0;
  double work_ = 0;
};

}  // namespace

std::unique_ptr<Campaign> plan_campaign(Commission commission, Invariant& invariant, const Workers* workers,
                                        const std::function<bool()>& stop) {
  return std::make_unique<Charter>(std::move(commission), invariant, workers, stop);
}

bool serves(const Invariant& invariant, std::size_t goal, std::span<const Snapshot> points) {
  return std::ranges::all_of(points, [&](const Snapshot& point) { return invariant.holds(goal, point); });
}

}  // namespace nncs
