#include "model/triggers.h"

#include <algorithm>
#include <bit>
#include <stdexcept>

namespace nncs {
namespace {

bool is_comparison(Op op) { return is_inequality(op) || op == Op::equal; }

/// Whether a drift leads from one of the first signs to one of the second.
bool leads(Signs from, Signs to, Signs drift) {
  if (from == 0 || to == 0) return false;
  return ((drift & sign::positive) != 0 && (from & -from) < std::bit_floor(to)) ||
         ((drift & sign::negative) != 0 && (to & -to) < std::bit_floor(from));
}

Leeway negated(Leeway p) { return {p.fails, p.holds, p.falls, p.rises}; }

Leeway conjunction(Leeway a, Leeway b) {
  const bool holds = a.holds && b.holds;
  return {holds, a.fails || b.fails, holds && (a.rises || b.rises), holds && (a.falls || b.falls)};
}

}  // namespace

Triggers::Part Triggers::comparison(const Model& model, const Node& node) {
  for (std::size_t s = 0; s < model.surfaces.size(); ++s) {
    const Surface& surface = model.surfaces[s];
    if (std::minmax(surface.left, surface.right) != std::minmax(node.args[0], node.args[1])) continue;
    const Signs less = node.args[0] == surface.left ? sign::negative : sign::positive;
    const Signs holds = (node.op == Op::equal ? 0 : less) | (node.op == Op::less ? 0 : sign::zero);
    borders_[s] |= node.op == Op::less ? holds : sign::any & ~holds;
    return {node.op, s, 0, holds};
  }
  throw std::logic_error("a comparison of an event has no surface");
}

Triggers::Triggers(const Model& model)
    : surfaces_of(model.events.size()),
      moved_by(model.events.size()),
      conditions_(model.events.size()),
      borders_(model.surfaces.size()) {
  const std::vector<Node>& nodes = model.graph.nodes;
  for (std::size_t e = 0; e < model.events.size(); ++e) {
    std::vector<bool> used(model.events[e].condition + 1);
    used.back() = true;
    for (std::size_t id = used.size(); id-- > 0;) {
      if (!used[id] || is_comparison(nodes[id].op)) continue;
      for (NodeId arg : nodes[id].args) used[arg] = true;
    }
    std::vector<std::size_t> places(used.size());
    for (std::size_t id = 0; id < used.size(); ++id) {
      if (!used[id]) continue;
      const Node& node = nodes[id];
      places[id] = conditions_[e].size();
      if (is_comparison(node.op)) {
        surfaces_of[e].push_back(conditions_[e].emplace_back(comparison(model, node)).first);
      } else if (node.op == Op::truth) {
        conditions_[e].push_back({node.op, node.index});
      } else {
        conditions_[e].push_back({node.op, places[node.args.front()], places[node.args.back()]});
      }
    }
  }
  for (std::size_t s = 0; s < model.surfaces.size(); ++s) {
    const std::vector<bool> used = reachable(model.graph, {model.surfaces[s].left, model.surfaces[s].right});
    std::vector<bool> read(model.leaf_index({Op::step}) + 1);
    bool sampled = false;
    for (NodeId id = 0; id < used.size(); ++id) {
      const Node& node = nodes[id];
      if (!used[id] || node.op < Op::state || node.op > Op::step) continue;
      read[model.leaf_index(node)] = true;
      sampled =
          sampled || node.op == Op::step || (node.op == Op::input && model.inputs[node.index].next != id);
    }
    if (sampled) moved_at_samples.push_back(s);
    for (std::size_t e = 0; e < model.events.size(); ++e) {
      if (std::ranges::any_of(model.events[e].targets, [&](std::uint32_t row) -> bool { return read[row]; }))
        moved_by[e].push_back(s);
    }
  }
}

Leeway Triggers::read(std::size_t event, std::span<const Signs> signs, std::span<const Signs> drifts) const {
  std::vector<Leeway> parts;
  parts.reserve(conditions_[event].size());
  for (const auto& [op, first, second, holds] : conditions_[event]) {
    if (is_comparison(op)) {
      const Signs inside = signs[first] & holds;
      const Signs outside = signs[first] & ~holds;
      const Signs drift = drifts.empty() ? 0 : drifts[first];
      parts.push_back(
          {inside != 0, outside != 0, leads(outside, inside, drift), leads(inside, outside, drift)});
    } else if (op == Op::truth) {
      parts.push_back({first != 0, first == 0});
    } else if (op == Op::negation) {
      parts.push_back(negated(parts[first]));
    } else {
      parts.push_back(op == Op::both ? conjunction(parts[first], parts[second])
                                     : negated(conjunction(negated(parts[first]), negated(parts[second]))));
    }
  }
  return parts.back();
}

Signs Triggers::region(std::size_t surface, Signs signs) const {
  const Signs middle = sign::any & ~borders_[surface];
  return (signs & middle) != 0 ? signs | middle : signs;
}

}  // namespace nncs
