#include "runtime/search/forever/rehearsal.h"

#include <deque>
#include <set>

#include "runtime/proof/lanes/approximate.h"
#include "runtime/search/simulation/admission.h"
#include "runtime/search/simulation/monitor.h"

namespace nncs {
namespace {

/// Kept of one trajectory. More would only seed cells that the first passages find anyway.
constexpr std::int64_t most_snapshots = 1024;

/// A row with no more values than this, which recur, is a mode or a counter.
constexpr std::size_t most_modes = 64;
constexpr std::size_t least_recurrence = 4;

/// A row that hardly moves gets a scale of this share of its value, and of the largest scale.
constexpr double least_scale_share = 1e-3;
constexpr double least_scale = 1e-6;

/// A row is at rest if it moves by less than this share of its scale. Otherwise it has settled if its range
/// shifts by at most the second share of itself, which an oscillation that hardly decays passes too.
constexpr double resting_share = 1e-3;
constexpr double steady_share = 0.1;

class Recorder final : public Spectator {
 public:
  Recorder(const Model& model, const KernelTable& kernels, Simulator& simulator)
      : model_(model), camera_(model, kernels, simulator), every_(model.periods() / most_snapshots | 1) {
    for (const Spec& spec : model.specs)
      monitors_.emplace_back(model, spec, lane_function(kernels.vector_width), simulator.network_call());
  }

  void record(Simulator& simulator, std::span<const Scenario> batch, std::span<Course> courses) {
    courses_ = courses;
    arrived_ = 0;
    for (MarginMonitor& monitor : monitors_) monitor.reset();
    simulator.run(batch, *this);
    for (std::size_t lane = 0; lane < courses.size(); ++lane) {
      courses[lane].steps = static_cast<double>(simulator.steps());
      courses[lane].ended_early = !has_lane(arrived_, lane);
      for (const MarginMonitor& monitor : monitors_) courses[lane].margins.push_back(monitor.margin(lane));
    }
  }

  bool see(const SampleView& view) override {
    show(view);
    if (view.phase == SampleView::Phase::horizon) arrived_ = view.alive;
    if (view.phase != SampleView::Phase::before_controller || view.step % every_ != 0) return true;
    camera_.focus(view);
    for (std::size_t lane = 0; lane < courses_.size(); ++lane) {
      if (!has_lane(view.alive, lane)) continue;
      Course& course = courses_[lane];
      (4 * view.step < 3 * model_.periods() ? course.path : course.tail).push_back(camera_.take(view, lane));
    }
    return true;
  }

  bool see(const StrideView& view) override { return show(view); }

  void see_jump(const JumpView& view) override {
    for (MarginMonitor& monitor : monitors_) monitor.see_jump(view);
  }

 private:
  template <class View>
  bool show(const View& view) {
    for (std::size_t s = 0; s < monitors_.size(); ++s) {
      if (model_.specs[s].endless) monitors_[s].see(view);
    }
    return true;
  }

  const Model& model_;
  Camera camera_;
  std::int64_t every_;
  std::deque<MarginMonitor> monitors_;
  std::span<Course> courses_;
  LaneSet arrived_ = 0;
};

std::vector<Scenario> cast(const Model& model, Simulator& simulator, const Casting& casting,
                           std::size_t first, Dice& dice) {
  std::vector<Scenario> batch;
  const std::size_t suspects = casting.suspects.size();
  const ScenarioSpace whole(model, {}, model.periods());
  Admission admission(model, whole, simulator);
  for (std::size_t i = first; i < std::min<std::size_t>(first + casting.together, suspects + casting.count);
       ++i) {
    std::optional<Scenario> scenario;
    if (i < suspects) {
      const ScenarioSpace part(model, casting.suspects[i], model.periods());
      scenario = Admission(model, part, simulator).sample(0, dice);
    } else {
      scenario = admission.sample(i - suspects, dice);
    }
    if (!scenario) continue;
    if (casting.calm) scenario->disturbances = whole.centre().disturbances;
    batch.push_back(std::move(*scenario));
  }
  return batch;
}

void measure_rows(Rehearsal& rehearsal, const Model& model, std::span<const std::size_t> rows) {
  rehearsal.scales.assign(LeafOffsets(model).disturbances, least_scale);
  rehearsal.modal.resize(rehearsal.scales.size());
  double largest = 0;
  for (const std::size_t r : rows) {
    Interval range{infinity, -infinity};
    std::set<double> values;
    std::size_t count = 0;
    for (const Course& course : rehearsal.courses) {
      if (course.ended_early) continue;
      for (const std::vector<Snapshot>* points : {&course.path, &course.tail}) {
        for (const Snapshot& point : *points) {
          range = hull(range, nncs::point(point[r]));
          if (values.size() <= most_modes) values.insert(point[r]);
          ++count;
        }
      }
    }
    if (count == 0) continue;
    rehearsal.scales[r] = std::max({width(range), least_scale_share * magnitude(range), least_scale});
    rehearsal.modal[r] = values.size() <= most_modes && count >= least_recurrence * values.size();
    largest = std::max(largest, width(range));
  }
  for (double& scale : rehearsal.scales) scale = std::max(scale, least_scale_share * largest);
}

bool has_settled(const Course& course, std::span<const std::size_t> rows, const std::vector<double>& scales) {
  if (course.ended_early || course.tail.empty()) return true;
  const Box before = hull_of(std::span(course.path).last(std::min(course.path.size(), course.tail.size())));
  const Box after = hull_of(course.tail);
  return std::ranges::all_of(rows, [&](std::size_t r) {
    const double shift = std::max(std::abs(before[r].lo - after[r].lo), std::abs(before[r].hi - after[r].hi));
    return width(after[r]) <= resting_share * scales[r] || shift <= steady_share * width(after[r]);
  });
}

}  // namespace

Box hull_of(std::span<const Snapshot> points) {
  Box box(points.front().size(), {infinity, -infinity});
  for (const Snapshot& snapshot : points) {
    for (std::size_t r = 0; r < box.size(); ++r) box[r] = hull(box[r], point(snapshot[r]));
  }
  return box;
}

Rehearsal rehearse(const Problem& problem, const Model& stretch, const KernelTable& kernels,
                   std::span<const std::size_t> rows, const Casting& casting,
                   const std::function<bool()>& stop) {
  Simulator simulator(stretch, problem.networks, kernels, {casting.tolerance}, stop);
  Recorder recorder(stretch, kernels, simulator);
  Rehearsal rehearsal;
  Dice dice(0);
  for (std::size_t first = 0; first < casting.suspects.size() + casting.count && !simulator.poll().now();
       first += casting.together) {
    const std::vector<Scenario> batch = cast(stretch, simulator, casting, first, dice);
    if (batch.empty()) continue;
    rehearsal.courses.resize(rehearsal.courses.size() + batch.size());
    recorder.record(simulator, batch, std::span(rehearsal.courses).last(batch.size()));
  }
  measure_rows(rehearsal, stretch, rows);
  for (Course& course : rehearsal.courses) course.settled = has_settled(course, rows, rehearsal.scales);
  return rehearsal;
}

}  // namespace nncs
