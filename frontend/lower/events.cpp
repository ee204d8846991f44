#include "frontend/lower/events.h"

#include <algorithm>
#include <unordered_set>

#include "frontend/graph/derivative.h"
#include "frontend/graph/extract.h"
#include "frontend/limits.h"
#include "frontend/lower/statements.h"

namespace nncs {
namespace {

/// The nodes below `roots` at which `stop` says so.
template <class Stop>
std::vector<NodeId> frontier(GraphBuilder& builder, std::vector<NodeId> roots, Stop stop) {
  std::unordered_set<NodeId> seen;
  std::vector<NodeId> found;
  while (!roots.empty()) {
    const NodeId id = roots.back();
    roots.pop_back();
    if (!seen.insert(id).second) continue;
    builder.spend(1);
    const Node& node = builder.node(id);
    if (stop(node.op)) {
      found.push_back(id);
    } else {
      roots.insert(roots.end(), node.args.rbegin(), node.args.rend());
    }
  }
  return found;
}

bool is_listed(const std::vector<Surface>& surfaces, NodeId left, NodeId right) {
  return std::ranges::any_of(surfaces, [&](const Surface& other) {
    return std::minmax(other.left, other.right) == std::minmax(left, right);
  });
}

Surface surface_between(NodeId left, NodeId right, GraphBuilder& builder) {
  Surface surface{left, right,
                  frontier(builder, {left, right}, [](Op op) { return op == Op::state || op == Op::time; })};
  for (const NodeId leaf : surface.leaves)
    surface.slopes.push_back(partial_derivative(builder, builder.apply(Op::sub, left, right), leaf));
  return surface;
}

std::vector<NodeId> comparisons_in(std::vector<NodeId> roots, GraphBuilder& builder) {
  return frontier(builder, std::move(roots), [](Op op) { return is_inequality(op) || op == Op::equal; });
}

void add_surface(NodeId left, NodeId right, Workspace& workspace) {
  GraphBuilder& builder = workspace.builder;
  std::vector<Surface>& surfaces = workspace.model.surfaces;
  if (is_listed(surfaces, left, right)) return;
  if (surfaces.size() == limits::surfaces)
    builder.fail(concat("the events may compare at most ", limits::surfaces, " pairs of values"));
  if (((builder.traits(left) | builder.traits(right)) & trait::switches) != 0) {
    builder.fail("a value that this condition compares may jump as the state or the time moves",
                 "write its cases with 'and' and 'or', or a kink with 'min', 'max' or 'abs'");
  }
  surfaces.push_back(surface_between(left, right, builder));
}

}  // namespace

void find_switches(Workspace& workspace) {
  GraphBuilder& builder = workspace.builder;
  Model& model = workspace.model;
  const auto may_switch = [&](NodeId law) { return (builder.traits(law) & trait::switches) != 0; };
  if (model.discrete || std::ranges::none_of(model.plant, may_switch)) return;
  for (const NodeId id : comparisons_in(model.plant, builder)) {
    const std::vector<NodeId> sides = builder.node(id).args;
    const Traits traits = builder.traits(id);
    const Traits operands = builder.traits(sides[0]) | builder.traits(sides[1]);
    if ((traits & trait::state) != 0 &&
        (operands & (trait::switches | trait::disturbance | trait::network)) == 0 &&
        model.switches.size() < limits::surfaces && !is_listed(model.switches, sides[0], sides[1]))
      model.switches.push_back(surface_between(sides[0], sides[1], builder));
  }
}

void lower_event(const syntax::Event& written, Workspace& workspace) {
  GraphBuilder& builder = workspace.builder;
  if (workspace.model.events.size() == limits::events)
    workspace.diagnostics.fatal(
        {written.head, concat("a spec may have at most ", limits::events, " events")});
  Event event{builder.truth(false), {}, {}, add_origin(written.head, workspace.model.origins)};
  workspace.diagnostics.attempt([&] {
    event.condition = workspace.evaluator.condition(
        written.condition,
        {"the condition of a 'when'", trait::disturbance | trait::rate,
         "it may read states, params, inputs and the time; the controller can keep a reading in an input"});
    builder.site = written.condition.range;
    for (const NodeId id : comparisons_in({event.condition}, builder))
      add_surface(builder.node(id).args[0], builder.node(id).args[1], workspace);
    if (builder.truth_of(event.condition))
      workspace.diagnostics.warning(
          {written.condition.range, "this condition never changes, so the event never fires"});
  });
  for (const auto& [leaf, value] : lower_reset(written, workspace)) {
    event.targets.push_back(leaf);
    event.values.push_back(value);
  }
  workspace.model.events.push_back(std::move(event));
}

}  // namespace nncs
