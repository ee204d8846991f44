#include "runtime/proof/linear/outputs.h"

#include "runtime/proof/arithmetic/elementary.h"

namespace nncs {

std::optional<Outputs> Outputs::of(const Model& model, const std::vector<bool>& affine, NodeId condition) {
  const std::vector<Node>& nodes = model.graph.nodes;
  const auto is_output = [&](NodeId id) {
    return affine[id] ||
           (is_inequality(nodes[id].op) && affine[nodes[id].args[0]] && affine[nodes[id].args[1]]);
  };
  std::vector<bool> used(condition + 1);
  used.back() = true;
  for (NodeId id = condition + 1; id-- > 0;) {
    if (!used[id] || is_output(id)) continue;
    for (const NodeId arg : nodes[id].args) used[arg] = true;
  }
  Outputs outputs;
  std::vector<std::size_t> places(used.size());
  for (NodeId id = 0; id <= condition; ++id) {
    const Node& node = nodes[id];
    if (!used[id]) continue;
    places[id] = outputs.operations_.size();
    if (node.op == Op::constant) {
      outputs.operations_.push_back({.op = node.op, .constant = model.graph.constants[node.index].bounds});
    } else if (is_output(id)) {
      outputs.operations_.push_back({Op::output, outputs.forms.size()});
      outputs.forms.push_back(
          affine[id] ? affine_form(model, {{{id, point(1)}}})
                     : affine_form(model, {{{node.args[1], point(1)}, {node.args[0], point(-1)}}}));
      if (!outputs.forms.back().disturbances.empty()) return std::nullopt;
    } else if (is_inequality(node.op)) {
      outputs.operations_.push_back({Op::sub, places[node.args[1]], places[node.args[0]]});
    } else if (node.op == Op::both || node.op == Op::either || node.op == Op::negation) {
      const Op op = node.op == Op::both ? Op::min : (node.op == Op::either ? Op::max : Op::neg);
      outputs.operations_.push_back({op, places[node.args.front()], places[node.args.back()]});
    } else if (!is_leaf(node.op) && node.op <= Op::max) {
      outputs.operations_.push_back({node.op, places[node.args.front()], places[node.args.back()]});
    } else {
      return std::nullopt;
    }
  }
  return outputs;
}

std::optional<Outputs::Margin> Outputs::margin(std::span<const Interval> ranges) const {
  std::vector<Margin> values;
  values.reserve(operations_.size());
  for (const auto& [op, first, second, constant] : operations_) {
    if (op == Op::constant || op == Op::output) {
      values.push_back(op == Op::constant ? Margin{constant} : Margin{ranges[first], first});
      continue;
    }
    const Margin a = values[first];
    const Margin b = values[second];
    const std::optional<Interval> range = enclose(op, a.range, b.range);
    if (!range) return std::nullopt;
    const bool is_first =
        op == Op::min || op == Op::max ? range->lo == a.range.lo : width(a.range) > width(b.range);
    values.push_back({*range, is_first ? a.output : b.output});
  }
  return values.back();
}

}  // namespace nncs
