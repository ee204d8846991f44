#include "frontend/lower/finish.h"

#include <algorithm>
#include <unordered_set>

#include "frontend/graph/derivative.h"
#include "frontend/graph/extract.h"
#include "frontend/lower/events.h"

namespace nncs {
namespace {

Rewriter rate_resolver(Workspace& workspace) {
  return {workspace.builder, trait::rate, [&workspace](NodeId id, std::vector<NodeId> images) {
            GraphBuilder& builder = workspace.builder;
            if (images.empty()) return id;
            if (builder.node(id).op != Op::rate) return builder.rebuild(id, std::move(images));
            builder.site = builder.site_of(id);
            if (workspace.model.discrete)
              builder.fail("a discrete plant has no time derivative",
                           "write out the value at the next step, and take the difference");
            return time_derivative(builder, images[0], workspace.model.plant);
          }};
}

void for_each_spec_root(Model& model, const std::function<void(NodeId&)>& visit) {
  for (Spec& spec : model.specs) {
    visit(spec.condition);
    if (!spec.until) continue;
    visit(spec.until->before);
    visit(spec.until->waiting);
  }
}

/// A `let` that calls a network is shown only if the plant or a spec reads it, as the controller's own values
/// exist at samples only.
void collect_observables(Workspace& workspace, Rewriter& resolve) {
  Model& model = workspace.model;
  GraphBuilder& builder = workspace.builder;
  std::unordered_set<NodeId> read;
  Rewriter note(builder, trait::network,
                [&](NodeId id, const std::vector<NodeId>&) { return *read.insert(id).first; });
  for (const NodeId equation : model.plant) note(equation);
  for_each_spec_root(model, [&](NodeId& root) { note(root); });

  for (const Symbol::Kind kind : {Symbol::Kind::state, Symbol::Kind::input, Symbol::Kind::let}) {
    for (const Symbol& symbol : workspace.globals.symbols()) {
      if (symbol.kind != kind || !symbol.value.is_vector()) continue;
      builder.spend(10 * symbol.value.size());
      for (std::size_t i = 0; i < symbol.value.size(); ++i) {
        const NodeId written = symbol.value.entries[i];
        if ((builder.traits(written) & trait::network) != 0 && !read.contains(written)) continue;
        const NodeId node = resolve(written);
        if ((builder.traits(node) & trait::disturbance) == 0)
          model.observables.push_back({symbol.entry_name(i), node});
      }
    }
  }
  model.observables.push_back({"t", builder.leaf(Op::time, 0, trait::time)});
}

}  // namespace

void finish_graph(Workspace& workspace) {
  Model& model = workspace.model;
  Rewriter resolve = rate_resolver(workspace);
  collect_observables(workspace, resolve);
  for_each_spec_root(model, [&](NodeId& root) { root = resolve(root); });

  find_switches(workspace);

  Rewriter copy = extractor(workspace.builder, model.graph, model.origins);
  for (NodeId& equation : model.plant) equation = copy(equation);
  for (Input& input : model.inputs) input.next = copy(input.next);
  for_each_spec_root(model, [&](NodeId& root) { root = copy(root); });
  for (Observable& observable : model.observables) observable.node = copy(observable.node);
  for (Assumption& assumption : model.assumptions) assumption.condition = copy(assumption.condition);
  for (Variable& state : model.states) {
    if (state.start) state.start = copy(*state.start);
  }
  const auto finish = [&](std::vector<std::uint32_t>& leaves, std::vector<NodeId>& values) {
    for (std::uint32_t& leaf : leaves)
      leaf = static_cast<std::uint32_t>(model.leaf_index(workspace.builder.node(leaf)));
    for (NodeId& value : values) value = copy(value);
  };
  for (Event& event : model.events) {
    event.condition = copy(event.condition);
    finish(event.targets, event.values);
  }
  for (auto* surfaces : {&model.surfaces, &model.switches}) {
    for (Surface& surface : *surfaces) {
      surface.left = copy(surface.left);
      surface.right = copy(surface.right);
      finish(surface.leaves, surface.slopes);
    }
  }
}

}  // namespace nncs
