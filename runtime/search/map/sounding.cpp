#include "runtime/search/map/sounding.h"

#include "runtime/proof/lanes/approximate.h"
#include "runtime/search/forever/snapshot.h"
#include "runtime/search/simulation/admission.h"
#include "runtime/search/simulation/monitor.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// Only the margins' signs matter, and a wrong one costs no more than a cut.
constexpr SimulationLimits sounding_limits{.tolerance = 1e-6};
constexpr std::size_t least_corners = 4;

/// Ends a simulation once every trajectory's fate is known.
class Fates final : public Spectator {
 public:
  Fates(const Model& model, std::size_t spec, Simulator& simulator, MarginMonitor& monitor, Camera& camera,
        const Foresight& foresight)
      : spec_(model.specs[spec]),
        number_(spec),
        simulator_(simulator),
        monitor_(monitor),
        camera_(camera),
        foresight_(foresight) {
    monitor.reset();
  }

  bool see(const SampleView& view) override {
    const bool goes_on = monitor_.see(view);
    periods_ = view.step;
    if (spec_.endless && view.phase != SampleView::Phase::after_controller && view.step > 0) look(view);
    return drop_decided() && goes_on;
  }

  bool see(const StrideView& view) override {
    const bool goes_on = monitor_.see(view);
    return drop_decided() && goes_on;
  }

  void see_jump(const JumpView& view) override { monitor_.see_jump(view); }

  /// 1 if it meets the spec, -1 if it breaks it, and NaN if no proof can be had either way.
  [[nodiscard]] double side(std::size_t lane) const {
    if (has_lane(held_ | broken_, lane)) return has_lane(held_, lane) ? 1 : -1;
    return !spec_.endless && !monitor_.ended_early(lane) ? std::copysign(1.0, monitor_.margin(lane))
                                                         : no_value;
  }

  [[nodiscard]] std::int64_t periods() const { return periods_; }

 private:
  bool drop_decided() {
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (has_lane(held_ | broken_, lane) || spec_.lasting) continue;
      if (spec_.kind == Spec::Kind::always
              ? monitor_.margin(lane) < 0
              : !monitor_.has_arrived(lane) && monitor_.has_stopped_waiting(lane)) {
        broken_ |= 1U << lane;
      } else if (spec_.kind == Spec::Kind::eventually && monitor_.has_arrived(lane)) {
        held_ |= 1U << lane;
      }
    }
    simulator_.drop(held_ | broken_);
    return (held_ | broken_) != every_lane;
  }

  void look(const SampleView& view) {
    camera_.focus(view);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (!has_lane(view.alive & ~(held_ | broken_), lane)) continue;
      const Verdict fate = foresight_(number_, camera_.take(view, lane), view.step, monitor_.margin(lane));
      if (fate != Verdict::unknown) (fate == Verdict::violated ? broken_ : held_) |= 1U << lane;
    }
  }

  const Spec& spec_;
  std::size_t number_;
  Simulator& simulator_;
  MarginMonitor& monitor_;
  Camera& camera_;
  const Foresight& foresight_;
  LaneSet held_ = 0;
  LaneSet broken_ = 0;
  std::int64_t periods_ = 0;
};

}  // namespace

Sounding sound(const Surroundings& around, const KernelTable& kernels, const Foresight& foresight,
               const Box& start, std::size_t spec) {
  const Problem& problem = around.problem;
  const Model& model = problem.model;
  const ScenarioSpace space(model, start, model.periods());
  Simulator simulator(model, problem.networks, kernels, sounding_limits, around.stop);
  MarginMonitor monitor(model, model.specs[spec], lane_function(kernels.vector_width),
                        simulator.network_call());
  Camera camera(model, kernels, simulator);
  Admission admission(model, space, simulator);
  Dice dice(0);
  const std::size_t faces = 2 * problem.variables.size();
  Sounding sounding{.slopes = std::vector<double>(problem.variables.size())};
  for (std::size_t first = 0; first < faces + least_corners; first += lanes) {
    std::vector<Scenario> batch(lanes, space.centre());
    for (std::size_t i = first; i < first + lanes; ++i) {
      Scenario& scenario = batch[i - first];
      space.draw_signals(scenario, dice);
      if (i >= faces) {
        space.start_at_corner(scenario, i - faces, dice);
        continue;
      }
      const std::size_t entry = problem.variables[i / 2];
      scenario.start[entry] = i % 2 == 0 ? space.starts()[entry].lo : space.starts()[entry].hi;
    }
    if (!admission.admit(batch)) break;
    Fates fates(model, spec, simulator, monitor, camera, foresight);
    simulator.run(batch, fates);
    sounding.work += period_cost(model) * static_cast<double>(fates.periods() + simulator.steps());
    for (std::size_t i = first; i < first + lanes; ++i) {
      const double side = fates.side(i - first);
      (side > 0 ? sounding.holds : side < 0 ? sounding.breaks : sounding.lost) = true;
      if (i < faces && !std::isnan(side)) sounding.slopes[i / 2] += i % 2 == 0 ? -side : side;
    }
  }
  return sounding;
}

}  // namespace nncs
