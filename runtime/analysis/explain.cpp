#include "runtime/analysis/explain.h"

#include <fmt/format.h>

#include <algorithm>

#include "runtime/proof/arithmetic/interval.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

std::string describe_node(const Problem& problem, NodeId id) {
  if (id == no_node) return "an expression";
  const Node& node = problem.series.graph.nodes[id];
  if (node.op == Op::network) return "network " + problem.model.networks[node.index].name;
  const Origin& origin = problem.model.origins.at(node.origin);
  return origin.text.empty() ? fmt::format("`{}`", name_of(node.op))
                             : fmt::format("`{}` ({})", origin.text, origin.place);
}

std::pair<std::string, std::string> cause_and_advice(const Problem& problem, const Spec& spec,
                                                     const Doubt& doubt) {
  const std::string when = fmt::format("t = {:.6g}", doubt.time);
  switch (doubt.cause) {
    case Doubt::Cause::too_wide:
      return {spec.kind == Spec::Kind::eventually
                  ? "no instant up to " + when + " was found at which the enclosure satisfies the condition"
                  : "the enclosure at " + when + " is too wide to decide the condition",
              "the spec may hold with little or no margin: loosen it a little, or shrink the initial set or "
              "the disturbances"};
    case Doubt::Cause::undefined:
      return {describe_node(problem, doubt.node) + " may be undefined at " + when,
              "keep its operand inside the domain, for instance with max(), or shrink the initial set"};
    case Doubt::Cause::escape:
      return {"no step could be validated at " + when +
                  ": a trajectory may escape to infinity, or the plant is too stiff",
              "check that the closed loop is stable with `nncsc simulate`, or shorten the horizon"};
    case Doubt::Cause::stiff:
      return {"at " + when + " the plant needs steps too short to reach the horizon; it is stiff",
              "replace its fastest states by their equilibria, or shorten the horizon"};
    case Doubt::Cause::diverged:
      return {"the enclosure's remainder outgrew the set at " + when,
              "shrink the initial set, or try a higher --order"};
    case Doubt::Cause::branches:
      return {describe_node(problem, doubt.node) + " forks into too many branches at " + when,
              "shrink the initial set or the sensor noise"};
    default:
      return {"the enclosure had got as far as " + when, "shorten the horizon"};
  }
}

void explain_unknown(SpecResult& result, const Problem& problem, const Spec& spec, const Doubt& doubt,
                     Ending ending, bool may_split) {
  std::tie(result.reason, result.advice) = cause_and_advice(problem, spec, doubt);
  result.time_reached = doubt.time;
  if (ending == Ending::effort) {
    result.reason = "the effort limit was reached; " + result.reason;
    result.advice = "allow more with `settings { effort = 10; }`; otherwise, " + result.advice;
  } else if (ending != Ending::finished) {
    result.reason = (ending == Ending::timeout ? "the time ran out; " : "interrupted; ") + result.reason;
    result.advice = "allow more time; otherwise, " + result.advice;
  } else if (!may_split && !problem.variables.empty()) {
    result.advice = "allow splitting; otherwise, " + result.advice;
  }
}

void add_boxes(Result& result, const Problem& problem, const Tube& tube) {
  const Model& model = problem.model;
  const auto states = std::ssize(model.states);
  auto box = [&](const std::vector<Interval>& boxes, std::int64_t i) {
    return Box(boxes.begin() + i * states, boxes.begin() + (i + 1) * states);
  };
  auto known = [&](const std::vector<Interval>& boxes) {
    return (std::ranges::find_if_not(boxes, is_finite) - boxes.begin()) / std::max<std::int64_t>(states, 1);
  };
  for (std::int64_t i = 0, count = known(tube.samples); i < count; ++i) {
    const double time = i == model.periods() ? model.horizon.time : problem.time_at(i, 0);
    result.samples.push_back({time, time, box(tube.samples, i)});
  }
  const int slots = flowpipe_slots(model);
  for (std::int64_t i = 0, count = known(tube.slots); i < count; ++i) {
    const double part = static_cast<double>(i % slots) / slots;
    const double to = i + 1 == model.periods() * slots ? model.horizon.time
                                                       : problem.time_at(i / slots, part + 1.0 / slots);
    result.flowpipe.push_back({problem.time_at(i / slots, part), to, box(tube.slots, i)});
  }
}

}  // namespace

Result summarise(const Problem& problem, const Ledger& ledger, Ending ending, bool may_split) {
  const std::vector<const Piece*> unfinished = ledger.unfinished();
  Result result{.pieces = ledger.finished + std::ssize(unfinished),
                .order = ledger.highest_order,
                .leaves = ledger.leaves};
  for (std::size_t s = 0; s < ledger.specs.size(); ++s) {
    const SpecTally& tally = ledger.specs[s];
    bool open = static_cast<bool>(tally.given_up);
    Doubt doubt = tally.given_up;
    for (const Piece* piece : unfinished) {
      const Aim& aim = piece->aims[s];
      if (aim.open && !tally.given_up && (!open || aim.doubt.time < doubt.time)) doubt = aim.doubt;
      open = open || aim.open;
    }
    SpecResult& spec = result.specs.emplace_back();
    spec.verdict = ledger.verdict(s);
    spec.counterexample = tally.counterexample;
    spec.share_proved = tally.share_proved;
    if (spec.verdict == Verdict::unknown) {
      const bool hopeless = tally.given_up && ending == Ending::effort;
      const Ending cause =
          doubt.cause == Doubt::Cause::effort ? Ending::effort : (hopeless ? Ending::finished : ending);
      explain_unknown(spec, problem, problem.model.specs[s], doubt, cause, may_split);
    } else if (tally.margin && *tally.margin < 1e299) {
      spec.margin = std::max(*tally.margin, 0.0);
    }
  }
  add_boxes(result, problem, ledger.tube());
  if (ledger.keep_leaves) {
    for (const Piece* piece : unfinished)
      result.leaves.push_back(
          {piece->start, false, piece->hints.precision.order, piece->hints.precision.level});
    std::ranges::sort(result.leaves, [](const Leaf& a, const Leaf& b) {
      return std::ranges::lexicographical_compare(a.start, b.start, {}, &Interval::lo, &Interval::lo);
    });
  }
  return result;
}

}  // namespace nncs
