#include "runtime/search/cover/patching.h"

#include "runtime/search/tuning.h"

namespace nncs {
namespace {

constexpr int most_cut_inputs = 3;
/// With fewer tiles for the noise alone, each cell can afford its own.
constexpr std::size_t fewest_tiles = 32;
/// Patches are doubled until they take this many. Smaller ones spend most on their first tiles, and larger
/// ones on memory.
constexpr std::size_t fair_tiles = 500;
/// The first patch that is tried is this much narrower than the initial set.
constexpr int doublings = 8;
/// A patch is at least this many times as wide as a cell, so that many cells share it,
constexpr double cells_across = 2;
/// and is halved at most this often for small ones.
constexpr int most_halvings = 8;
/// A set that takes more has diverged.
constexpr double most_per_set = 100;
/// Beside a range, for one ruler's pitch to hold it in spite of rounding.
constexpr double slack = 1e-9;

/// Over the initial set, as far as plain arithmetic tells.
Interval first_range(const Model& model, NodeId root) {
  const std::vector<bool> used = reachable(model.graph, {root});
  std::vector<Bounds> values(root + 1, {entire});
  for (NodeId id = 0; id <= root; ++id) {
    const Node& node = model.graph.nodes[id];
    if (!used[id]) continue;
    if (node.op == Op::constant || node.op == Op::input) {
      values[id] = bounds_of(node.op == Op::input ? model.inputs[node.index].initial
                                                  : model.graph.constants[node.index]);
    } else if (node.op <= Op::disturbance) {
      values[id] = {model.variable_of(node).range()};
    } else if (node.op >= Op::add && node.op <= Op::max) {
      values[id] =
          enclose(node.op, values[node.args.front()], values[node.args.back()]).value_or(Bounds{entire});
    }
  }
  return values[root].range;
}

double effect_on(const Layer& first, std::size_t input) {
  double effect = tiny;
  for (std::size_t place = input; place < first.weights.size(); place += first.inputs)
    effect += std::abs(first.weights[place]);
  return effect;
}

void scale(std::vector<Ruler>& rulers, const std::vector<bool>& is_cut, double factor) {
  for (std::size_t i = 0; i < rulers.size(); ++i) rulers[i].pitch *= is_cut[i] ? factor : 1;
}

}  // namespace

std::vector<Ruler> PatchPlan::rulers_for(std::span<const Signal> inputs) const {
  double widest = 0;
  double count = 1;
  for (std::size_t i = 0; i < rulers.size(); ++i) {
    const double share = is_cut[i] ? width(inputs[i].range) / rulers[i].pitch : 0;
    widest = std::max(widest, share);
    count *= 1 + share;
  }
  if (!(count <= most_per_set)) return {};
  std::vector<Ruler> finer = rulers;
  scale(finer, is_cut,
        std::exp2(std::clamp<double>(std::ceil(std::log2(cells_across * widest + tiny)), -most_halvings, 0)));
  return finer;
}

double PatchPlan::fineness(const Mosaic& patch) const {
  double share = 1;
  for (std::size_t i = 0; i < rulers.size(); ++i)
    share = std::min(share, width(patch.inputs()[i].range) / rulers[i].pitch);
  return share;
}

std::optional<PatchPlan> plan_patches(const Problem& problem, const Patchwork::Call& call,
                                      const CallUse& reading) {
  const Model& model = problem.model;
  const std::vector<NodeId>& args = model.graph.nodes[call.id].args;
  const Network& network = model.networks[call.network];
  if (std::ssize(args) != network.inputs() ||
      std::ranges::count(reading.is_own_noise, false) > most_cut_inputs)
    return std::nullopt;
  PatchPlan plan;
  std::vector<Interval> start;
  std::vector<Signal> middle;
  double extent = 0;
  bool is_noisy = false;
  for (std::size_t i = 0; i < args.size(); ++i) {
    const Interval range = start.emplace_back(first_range(model, args[i]));
    if (!is_finite(range)) return std::nullopt;
    const double margin = slack * (magnitude(range) + 1);
    plan.rulers.push_back({range.lo - margin, width(range) + 2 * margin});
    plan.is_cut.push_back(!reading.is_own_noise[i]);
    middle.push_back({{}, point(mid(range))});
    is_noisy = is_noisy || (!plan.is_cut[i] && width(range) > margin);
    extent = std::max(extent, plan.rulers[i].pitch * effect_on(network.layers[0], i));
  }
  if (!is_noisy) return std::nullopt;
  for (std::size_t i = 0; i < args.size(); ++i) {
    if (plan.is_cut[i])
      plan.rulers[i].pitch = std::ldexp(extent, -doublings) / effect_on(network.layers[0], i);
  }
  for (int round = 0; round < doublings; ++round) {
    const std::vector<const Patch*> tried = problem.patchwork.over(call, middle, plan.rulers);
    if (tried.empty() || (round == 0 && (tried[0]->tiles < fewest_tiles || tried[0]->tiles > 4 * fair_tiles)))
      return std::nullopt;
    if (tried[0]->tiles >= fair_tiles) break;
    scale(plan.rulers, plan.is_cut, 2);
  }
  plan.at_start = 1;
  for (std::size_t i = 0; i < args.size(); ++i)
    plan.at_start *= std::ceil(width(start[i]) / plan.rulers[i].pitch + slack);
  return plan;
}

}  // namespace nncs
