#include "runtime/analysis/explain.h"

#include <fmt/format.h>

#include <algorithm>

#include "runtime/proof/arithmetic/interval.h"
#include "runtime/search/slant.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

std::string describe_node(const Problem& problem, NodeId id) {
  if (id == no_node) return "an expression";
  const auto event = std::ranges::find(problem.model.events, id, &Event::condition);
  if (event != problem.model.events.end()) {
    const Origin& origin = problem.model.origins.at(event->origin);
    return "`" + origin.text + "` (" + origin.place + ")";
  }
  const Node& node = problem.series.graph.nodes[id];
  if (node.op == Op::network)
    return (problem.model.networks[node.index].is_matrix() ? "the product with a " : "network ") +
           problem.model.networks[node.index].name;
  const Origin& origin = problem.model.origins.at(node.origin);
  return origin.text.empty() ? fmt::format("`{}`", name_of(node.op))
                             : fmt::format("`{}` ({})", origin.text, origin.place);
}

/// A margin below this share of the numbers in a condition counts as little.
constexpr double little_margin = 1e-3;

bool has_room(const Model& model, const Spec& spec, const Diagnosis& diagnosis) {
  const std::vector<bool> read = reachable(model.graph, {spec.condition});
  double scale = 0;
  for (std::size_t id = 0; id < read.size(); ++id) {
    const Node& node = model.graph.nodes[id];
    if (!read[id] || !is_condition(node.op)) continue;
    for (NodeId arg : node.args) {
      const Node& limit = model.graph.nodes[arg];
      if (limit.op == Op::constant)
        scale = std::max(scale, std::abs(model.graph.constants[limit.index].nearest));
    }
  }
  return diagnosis.provable_alone != false && diagnosis.simulated_margin > little_margin * scale;
}

std::string remedy_for(const std::string& source) {
  if (source == "start") return "shrink the initial set, or verify it in parts";
  if (source == "network")
    return "a smoother or shallower network would help, or a smaller set of its inputs";
  if (source == "guard") return "a guard whose arms meet would help, or less noise at the guard";
  return source.empty() ? "shrink the initial set or the disturbances" : "shrink " + source;
}

std::pair<std::string, std::string> cause_and_advice(const Problem& problem, const Spec& spec,
                                                     const Doubt& doubt, const Diagnosis& diagnosis) {
  const std::string when = fmt::format("t = {:.6g}", doubt.time);
  const bool blew_up = doubt.cause == Doubt::Cause::escape || doubt.cause == Doubt::Cause::overflow;
  switch (blew_up && diagnosis.provable_alone == true ? Doubt::Cause::diverged : doubt.cause) {
    case Doubt::Cause::too_wide:
      return {spec.kind == Spec::Kind::eventually
                  ? "no instant up to " + when + " was found at which the enclosure satisfies the condition"
                  : "the enclosure at " + when + " is too wide to decide the condition",
              diagnosis.simulated_margin && !has_room(problem.model, spec, diagnosis)
                  ? "the spec holds with little or no margin, if at all: loosen it a little"
                  : remedy_for(diagnosis.source)};
    case Doubt::Cause::undefined:
      return {describe_node(problem, doubt.node) + " may be undefined at " + when,
              "keep its operand inside the domain, for instance with max(), or shrink the initial set"};
    case Doubt::Cause::escape:
      return {"no step could be validated at " + when +
                  ": a trajectory may escape to infinity, or the plant is too stiff",
              "check that the closed loop is stable with `nncsc simulate`, or shorten the horizon"};
    case Doubt::Cause::overflow:
      return {fmt::format("a state's enclosure has passed {:g}, the largest size that is handled, at {}",
                          largest_magnitude, when),
              "check that the closed loop is stable with `nncsc simulate`, or use larger units"};
    case Doubt::Cause::stiff:
      return {"at " + when + " the plant needs steps too short to reach the horizon; it is stiff",
              "replace its fastest states by their equilibria, or shorten the horizon"};
    case Doubt::Cause::diverged:
      return {"the enclosure has diverged by " + when + ": its remainder outgrew the set",
              remedy_for(diagnosis.source)};
    case Doubt::Cause::events:
      return {describe_node(problem, doubt.node) + " may fire without end at " + when,
              "give it a threshold or some hysteresis, or end the horizon before that"};
    case Doubt::Cause::too_large:
      return {fmt::format("with {} variables, only an affine plant with no controller is decided, for a "
                          "condition with no 'if', 'until' or network",
                          problem.rows()),
              "reduce the model"};
    case Doubt::Cause::adrift:
      return {
          "by " + when + " the enclosure has not entered sets from which the spec holds for all time",
          "shrink the initial set or the disturbances, or find the starts that are proved with `nncsc map`"};
    case Doubt::Cause::branches:
      return {describe_node(problem, doubt.node) + " forks into too many branches at " + when,
              "shrink the initial set or the sensor noise"};
    default:
      return {"the enclosure had got as far as " + when, "shorten the horizon"};
  }
}

void explain_unknown(SpecResult& result, const Problem& problem, const Spec& spec, const Doubt& doubt,
                     Ending ending, bool may_split, const Diagnosis& diagnosis) {
  std::tie(result.reason, result.advice) = cause_and_advice(problem, spec, doubt, diagnosis);
  result.simulated_margin = diagnosis.simulated_margin;
  result.source = diagnosis.source;
  if (const std::optional<double> margin = diagnosis.simulated_margin) {
    result.reason += fmt::format(". The worst simulation has a margin of {:.3g}", *margin);
    if (doubt.cause == Doubt::Cause::too_wide && has_room(problem.model, spec, diagnosis) &&
        doubt.shortfall < largest_magnitude) {
      result.gap = *margin + doubt.shortfall;
      result.reason += fmt::format(", and the enclosure reaches at least {:.3g} further", *result.gap);
    }
  }
  if (result.source == "rounding") {
    result.reason +=
        "; rounding is the cause: the margin is smaller than the bound on what float32 may change";
    result.advice =
        "loosen the spec, scale the network's inputs and weights nearer to 1, or leave out `as float32`";
  } else if (!result.source.empty()) {
    const bool named = result.source.starts_with("disturbance");
    result.reason += fmt::format("; most of the excess comes from {}{}", named ? "" : "the ", result.source);
  }
  result.time_reached = doubt.time;
  if (ending == Ending::effort) {
    result.reason = "the effort limit was reached; " + result.reason;
    const bool time_helps =
        result.share_proved > 0 && !problem.lookout && timeout_lifts_effort(problem.model);
    result.advice = fmt::format("allow more with {}`settings {{ effort = 10; }}`; otherwise, {}",
                                time_helps ? "a long --timeout or " : "", result.advice);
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
    return (std::ranges::find_if_not(boxes, [](Interval x) { return is_finite(x) && x.lo <= x.hi; }) -
            boxes.begin()) /
           std::max<std::int64_t>(states, 1);
  };
  const std::int64_t samples = known(tube.samples);
  result.samples.reserve(samples);
  for (std::int64_t i = 0; i < samples; ++i) {
    const double time = i == model.periods() ? model.horizon.time : problem.time_at(i, 0);
    result.samples.push_back({time, time, box(tube.samples, i)});
  }
  const int slots = flowpipe_slots(model);
  const std::int64_t boxes = known(tube.slots);
  result.flowpipe.reserve(boxes);
  for (std::int64_t i = 0; i < boxes; ++i) {
    const double part = static_cast<double>(i % slots) / slots;
    const double to = i + 1 == model.periods() * slots ? model.horizon.time
                                                       : problem.time_at(i / slots, part + 1.0 / slots);
    result.flowpipe.push_back({problem.time_at(i / slots, part), to, box(tube.slots, i)});
  }
}

Box hull_of(const std::vector<TimedBox>& boxes) {
  Box all = boxes.empty() ? Box() : boxes[0].states;
  for (const TimedBox& box : boxes) {
    for (std::size_t i = 0; i < all.size(); ++i) all[i] = hull(all[i], box.states[i]);
  }
  return all;
}

}  // namespace

Result summarise(const Problem& problem, const Ledger& ledger, Ending ending, bool may_split,
                 std::span<const Diagnosis> diagnoses) {
  const std::vector<const Piece*> unfinished = ledger.unfinished();
  Result result{.pieces = ledger.scouted_with ? 1 : ledger.finished + std::ssize(unfinished),
                .order = ledger.highest_order,
                .leaves = ledger.leaves};
  for (std::size_t s = 0; s < ledger.specs.size(); ++s) {
    const SpecTally& tally = ledger.specs[s];
    bool open = static_cast<bool>(tally.given_up);
    Doubt doubt = tally.given_up;
    double open_share = 0;
    for (const Piece* piece : unfinished) {
      const Aim& aim = piece->aims[s];
      if (aim.open && !tally.given_up && (!open || aim.doubt.time < doubt.time)) doubt = aim.doubt;
      open = open || aim.open;
      if (aim.open) open_share += volume_share(problem, *piece);
    }
    SpecResult& spec = result.specs.emplace_back();
    spec.verdict = ledger.verdict(s);
    spec.counterexample = tally.counterexample;
    // The shares of slabs are estimates, and those of the proved ones may add up to too much.
    spec.share_proved =
        tally.scouted ? tally.share_proved : std::clamp(1 - open_share, 0.0, tally.share_proved);
    if (spec.verdict == Verdict::unknown && ledger.may_be_vacuous && (!open || tally.scouted)) {
      spec.reason = "it holds from every start that satisfies the 'assume' (" +
                    problem.model.origins[problem.model.assumptions.back().origin].place +
                    "), but no such start was found";
      spec.advice = "give the assumption some room, or write the starts as functions of params";
    } else if (spec.verdict == Verdict::unknown) {
      const bool hopeless = tally.given_up && ending == Ending::effort;
      const Ending cause =
          doubt.cause == Doubt::Cause::effort ? Ending::effort : (hopeless ? Ending::finished : ending);
      explain_unknown(spec, problem, problem.model.specs[s], doubt, cause, may_split,
                      s < diagnoses.size() ? diagnoses[s] : Diagnosis{});
    } else if (tally.margin && *tally.margin < 1e299) {
      spec.margin = std::max(*tally.margin, 0.0);
    }
  }
  add_boxes(result, problem, ledger.tube());
  if (ledger.keep_leaves && ledger.scouted_with) {
    const auto [order, level, cover] = *ledger.scouted_with;
    const bool proved = std::ranges::count(result.specs, Verdict::unknown, &SpecResult::verdict) == 0;
    result.leaves = {{problem.initial_box(), proved, order, level, cover}};
    if (cover == 0) result.leaves[0].walls = hull_of(result.flowpipe);
  } else if (ledger.keep_leaves) {
    for (const Piece* piece : unfinished) result.leaves.push_back(leaf_of(*piece, false));
    std::ranges::sort(result.leaves, [](const Leaf& a, const Leaf& b) {
      return std::ranges::lexicographical_compare(a.start, b.start, {}, &Interval::lo, &Interval::lo);
    });
  }
  return result;
}

}  // namespace nncs
