#include "runtime/proof/loop/band.h"

#include <algorithm>
#include <optional>

#include "model/series.h"
#include "runtime/proof/arithmetic/interval.h"

namespace nncs {
namespace {

bool is_continuous(const Model& model, NodeId value) {
  const Graph& graph = model.graph;
  if (value == no_node) return true;
  const std::vector<bool> used = reachable(graph, {value});
  for (std::size_t id = 0; id < used.size(); ++id) {
    const Op op = graph.nodes[id].op;
    if (used[id] && (op == Op::input || op == Op::step || op == Op::disturbance || may_jump(op)))
      return false;
    if (used[id] && op == Op::network && model.networks[graph.nodes[id].index].is_float32()) return false;
    // Over the reals a network is continuous, but its slopes need not be.
    if (used[id] && op == Op::network &&
        std::ssize(graph.nodes[id].args) > model.networks[graph.nodes[id].index].inputs())
      return false;
  }
  return true;
}

/// The literal holds wherever the value is strictly inside.
struct Limits {
  NodeId value = 0;
  Interval inside;
};

/// Of an inequality between a value and a constant.
std::optional<Limits> limits_of(const Graph& graph, Literal literal) {
  const Node& node = graph.nodes[literal.condition];
  if (!is_inequality(node.op)) return std::nullopt;
  const NodeId lesser = node.args[literal.holds ? 0 : 1];
  const NodeId greater = node.args[literal.holds ? 1 : 0];
  const auto bounds = [&](NodeId constant) { return graph.constants[graph.nodes[constant].index].bounds; };
  if (graph.nodes[lesser].op == Op::constant) return Limits{greater, {bounds(lesser).hi, infinity}};
  if (graph.nodes[greater].op != Op::constant) return std::nullopt;
  const Limits limits{lesser, {-infinity, bounds(greater).lo}};
  // A distance is small where what it measures is near zero.
  const auto is = [&](NodeId id, Op op) { return graph.nodes[id].op == op; };
  NodeId distance = lesser;
  double reach = limits.inside.hi;
  if (is(distance, Op::sqrt) && is(graph.nodes[distance].args[0], Op::square)) {
    distance = graph.nodes[distance].args[0];
  } else if (is(distance, Op::square) && reach > 0) {
    reach = sqrt_down(reach);
  } else if (!is(distance, Op::abs)) {
    return limits;
  }
  return Limits{graph.nodes[distance].args[0], {-reach, reach}};
}

}  // namespace

bool surely(Evaluator& evaluator, Literal literal) {
  const Evaluation& condition = evaluator.evaluate(literal.condition);
  return condition.defined() && condition.truth == (literal.holds ? Truth::yes : Truth::no);
}

std::optional<Interval> position_in(const Band& band, Evaluator& evaluator) {
  if (band.origin != no_node) return evaluator.gap(band.value, band.origin);
  const Evaluation& value = evaluator.evaluate(band.value);
  return value.defined() ? std::optional(value.bounds.range) : std::nullopt;
}

std::vector<Literal> conjuncts(const Graph& graph, Literal literal) {
  std::vector<Literal> parts{literal};
  for (std::size_t i = 0; i < parts.size();) {
    if (parts.size() > 4 * max_bands) return {};
    const Node& node = graph.nodes[parts[i].condition];
    const bool holds = parts[i].holds;
    if (node.op == Op::negation) {
      parts[i] = {node.args[0], !holds};
    } else if (node.op == (holds ? Op::both : Op::either)) {
      parts[i] = {node.args[0], holds};
      parts.push_back({node.args[1], holds});
    } else {
      ++i;
    }
  }
  return parts;
}

std::vector<Band> find_bands(const Model& model, Literal literal) {
  const Graph& graph = model.graph;
  const std::vector<Literal> parts = conjuncts(graph, literal);
  std::vector<Band> bands;
  auto add = [&](Band band, Literal first, Literal second) {
    if (bands.size() == max_bands || !is_continuous(model, band.value) || !is_continuous(model, band.origin))
      return;
    std::ranges::copy_if(parts, std::back_inserter(band.others),
                         [&](Literal part) { return part != first && part != second; });
    bands.push_back(std::move(band));
  };
  for (const Literal first : parts) {
    const Node& node = graph.nodes[first.condition];
    if (node.op == Op::equal && first.holds) add({node.args[0], node.args[1]}, first, first);
    const std::optional<Limits> lower = limits_of(graph, first);
    if (!lower || lower->inside.lo == -infinity) continue;
    for (const Literal second : parts) {
      const std::optional<Limits> upper = limits_of(graph, second);
      if (!upper || upper->value != lower->value) continue;
      const Interval inside{std::max(lower->inside.lo, upper->inside.lo),
                            std::min(lower->inside.hi, upper->inside.hi)};
      if (inside.lo < inside.hi && inside.hi < infinity)
        add({lower->value, no_node, inside.lo, inside.hi}, first, second);
    }
  }
  return bands;
}

}  // namespace nncs
