#include "runtime/search/diagnosis.h"

#include "runtime/search/ladder.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

/// With more, no one of them is likely to stand out.
constexpr std::size_t most_disturbances = 24;

auto merit_of(const GoalState& goal) {
  return std::tuple(goal.proved, goal.proved ? goal.margin : goal.doubt.time, -goal.doubt.shortfall);
}

bool was_cut_short(const GoalState& goal) {
  return goal.doubt.cause == Doubt::Cause::stopped || goal.doubt.cause == Doubt::Cause::effort;
}

bool is_admissible(const Model& model) {
  const auto fits = [](const Variable& variable) {
    return !variable.uncertain || width(admissible_values(variable)) >= 0;
  };
  return std::ranges::all_of(model.states, fits) && std::ranges::all_of(model.params, fits) &&
         std::ranges::all_of(model.disturbances, fits);
}

/// The kernels of a problem, for another of the same sizes.
class SameKernels final : public KernelSource {
 public:
  explicit SameKernels(const Problem& problem) : problem_(problem) {}
  const KernelTable& kernels(int order) override { return problem_.compiled(order).kernels; }
  [[nodiscard]] double compile_seconds() const override { return 0; }

 private:
  const Problem& problem_;
};

/// The same loop with the networks' layers taken as exact. It proves nothing about the model.
class UnroundedLoop {
 public:
  explicit UnroundedLoop(const Surroundings& around)
      : model_(without_rounding(around.problem.model)),
        kernels_(around.problem),
        problem_(model_, kernels_),
        loop_(problem_, default_tuning),
        around_{problem_, around.stop} {}

  /// Whether a probe proves the spec.
  bool proves(const Scenario& scenario, std::vector<bool> unpinned, std::size_t spec, int order,
              double allowance) {
    Tactics tactics = Tactics::for_probe(around_, order, Tactics::Relief::none, allowance);
    return loop_.probe(scenario, std::move(unpinned), spec, tactics).proved;
  }

  bool refutes(const Scenario& scenario, std::size_t spec, int order) {
    Tactics tactics = Tactics::for_counterexample(around_, {order, 1});
    double work = 0;
    return loop_.refute(scenario, spec, tactics, work).has_value();
  }

 private:
  static Model without_rounding(Model model) {
    for (Network& network : model.networks) {
      if (std::exchange(network.float32_limit, 0) == 0) continue;
      for (Layer& layer : network.layers) {
        layer.radii.clear();
        layer.weight_radius = layer.bias_radius = 0;
      }
    }
    return model;
  }

  Model model_;
  SameKernels kernels_;
  Problem problem_;
  ClosedLoop loop_;
  Surroundings around_;
};

}  // namespace

Diagnosis diagnose(ClosedLoop& loop, const Surroundings& around, int order, std::size_t spec,
                   const Finding& worst, double allowance) {
  const Problem& problem = around.problem;
  const Model& model = problem.model;
  Diagnosis diagnosis;
  if (std::isnan(worst.margin) || !is_admissible(model)) return diagnosis;
  if (!worst.unfinished) diagnosis.simulated_margin = shown_margin(worst.margin);
  const std::size_t sources = 1 + model.disturbances.size();
  bool cut_short = false;
  const auto probe = [&](std::vector<bool> unpinned, Tactics::Relief relief) {
    Tactics tactics = Tactics::for_probe(around, order, relief, allowance);
    GoalState goal = loop.probe(worst.unfinished.value_or(worst.worst), std::move(unpinned), spec, tactics);
    cut_short = cut_short || was_cut_short(goal);
    return goal;
  };
  const GoalState alone = probe(std::vector(sources, false), Tactics::Relief::none);
  if (!cut_short) diagnosis.provable_alone = alone.proved;
  // Rounding is the cause if it alone keeps one trajectory from being decided.
  if (!alone.proved && !cut_short && std::ranges::any_of(model.networks, &Network::is_float32)) {
    UnroundedLoop exact(around);
    if (worst.margin < 0 ? exact.refutes(worst.worst, spec, order)
                         : exact.proves(worst.unfinished.value_or(worst.worst), std::vector(sources, false),
                                        spec, order, allowance))
      diagnosis.source = "rounding";
  }
  if (!alone.proved || sources > 1 + most_disturbances) return diagnosis;

  const std::vector all(sources, true);
  const GoalState plain = probe(all, Tactics::Relief::none);
  if (!plain.proved && !cut_short && std::ranges::any_of(model.networks, &Network::is_float32) &&
      UnroundedLoop(around).proves(worst.unfinished.value_or(worst.worst), all, spec, order, allowance)) {
    diagnosis.source = "rounding";
    return diagnosis;
  }
  GoalState best = plain;
  std::string source;
  for (std::size_t pinned = 0; pinned < sources && !cut_short; ++pinned) {
    if (pinned == 0 ? problem.variables.empty() : !model.disturbances[pinned - 1].uncertain) continue;
    std::vector<bool> unpinned = all;
    unpinned[pinned] = false;
    const GoalState goal = probe(std::move(unpinned), Tactics::Relief::none);
    if (merit_of(goal) <= merit_of(best)) continue;
    best = goal;
    source = pinned == 0 ? "start" : "disturbance " + model.disturbances[pinned - 1].name;
  }
  if (cut_short) return diagnosis;
  if (best.proved || has_progressed(best.doubt, plain.doubt)) diagnosis.source = source;

  // These are blamed if their relief gains at least half as much, since it pins nothing.
  const auto gains_enough = [&](const GoalState& goal) {
    if (goal.proved || was_cut_short(goal) || !has_progressed(goal.doubt, plain.doubt)) return goal.proved;
    const double end = best.proved ? model.specs[spec].to.time : best.doubt.time;
    if (end > plain.doubt.time) return 2 * goal.doubt.time >= plain.doubt.time + end;
    return 2 * goal.doubt.shortfall <=
           plain.doubt.shortfall + (best.proved ? -best.margin : best.doubt.shortfall);
  };
  if (!model.networks.empty() && gains_enough(probe(all, Tactics::Relief::networks))) {
    diagnosis.source = "network";
  } else if (problem.may_branch && gains_enough(probe(all, Tactics::Relief::guards))) {
    diagnosis.source = "guard";
  }
  return diagnosis;
}

}  // namespace nncs
