#include "frontend/lower/specs.h"

#include <set>

namespace nncs {
namespace {

void check_form(const syntax::Spec& written, bool at_samples) {
  if (written.lasting && written.quantifier->text() != "eventually")
    reject(*written.lasting, concat("'always' cannot follow ", quote(written.quantifier->text())),
           "only 'eventually always' is a pair");
  if (written.lasting && written.window)
    reject(written.window->range, "'eventually always' speaks of the end of time, so it takes no window");
  if (written.goal) {
    if (written.quantifier)
      reject(*written.quantifier, concat("'until' says itself when its sides hold, so leave out ",
                                         quote(written.quantifier->text())));
    if (written.time && !at_samples)
      reject(written.time->range, "after 'until', 'at' takes only 'samples'", "write 'during [a, b]'");
  } else if (written.quantifier) {
    if (written.time && !at_samples) {
      reject(written.time->range,
             concat("after ", quote(written.quantifier->text()), ", 'at' takes only 'samples'"),
             concat("for one time, leave out ", quote(written.quantifier->text()),
                    "; for several, write 'during [a, b]'"));
    }
  } else if (written.window || at_samples || !written.time) {
    reject(written.condition.range, "the spec does not say when this must hold",
           written.window || at_samples
               ? "start it with 'always', 'never' or 'eventually'"
               : "start it with 'always', 'never' or 'eventually', or end it with 'at end'");
  }
}

/// The word `end` alone is the horizon, whatever else has that name.
WrittenTime time_of(const syntax::Expression& written, bool in_window, Workspace& workspace) {
  if (written.is_name("end")) {
    const Symbol* namesake = workspace.globals.find("end", {}, false);
    if (namesake != nullptr && namesake->value.is_number() &&
        workspace.builder.constant_of(namesake->value.entries[0])) {
      workspace.diagnostics.warning({written.range,
                                     "this 'end' is the horizon, not the constant of that name",
                                     "rename the constant to use it as a time", namesake->declaration()});
    }
    if (namesake == nullptr || !in_window || workspace.corrections.apply())
      return {written.range, std::nullopt};
  }
  return {written.range, workspace.evaluator.constant(written, "a time")};
}

/// Whether the instants at which a condition holds, or fails, form a closed set within each period.
bool is_closed(const GraphBuilder& builder, NodeId condition, bool holds) {
  if ((builder.traits(condition) & trait::rate) != 0) return false;
  std::set<std::pair<NodeId, bool>> seen;
  for (std::vector<std::pair<NodeId, bool>> pending{{condition, holds}}; !pending.empty();) {
    const auto [id, wanted] = pending.back();
    pending.pop_back();
    const Node& node = builder.node(id);
    if ((builder.traits(id) & trait::moves) == 0 || !seen.emplace(id, wanted).second) continue;
    if (node.op >= Op::both) {
      for (const NodeId arg : node.args) pending.emplace_back(arg, wanted != (node.op == Op::negation));
    } else if ((builder.traits(id) & trait::chooses) != 0 || (node.op == Op::less) == wanted) {
      return false;
    }
  }
  return true;
}

/// `A or B` up to an instant of B is enough if B then has a first instant, or if A holds on for a while from
/// wherever it does.
NodeId waiting_condition(GraphBuilder& builder, NodeId before, NodeId goal, bool samples_only) {
  if (!samples_only && !is_closed(builder, goal, true) && !is_closed(builder, before, false)) return before;
  const Node a = builder.node(before);
  const Node b = builder.node(goal);
  const bool complete = is_inequality(a.op) && is_inequality(b.op) &&
                        (a.op == Op::less_equal || b.op == Op::less_equal) && a.args[0] == b.args[1] &&
                        a.args[1] == b.args[0];
  return complete ? builder.truth(true) : builder.connect(Op::either, goal, before);
}

}  // namespace

PendingSpec lower_spec(const syntax::Spec& written, Workspace& workspace) {
  const std::string_view quantifier = written.quantifier ? written.quantifier->text() : "";
  workspace.builder.site = written.name;
  PendingSpec pending{{std::string(written.name.text()), written.text},
                      written.name,
                      {written.name, workspace.builder.whole(0)},
                      {written.name, std::nullopt}};
  Spec& spec = pending.spec;
  spec.lasting = written.lasting.has_value();
  spec.kind = (quantifier == "eventually" && !spec.lasting) || written.goal ? Spec::Kind::eventually
                                                                            : Spec::Kind::always;
  spec.samples_only = written.time && written.time->is_name("samples");
  workspace.diagnostics.attempt([&] {
    const Context context{
        "a spec", trait::disturbance,
        "a spec may read states, params, inputs and the time; the controller can keep any value in an input"};
    spec.condition = workspace.evaluator.condition(written.condition, context, quantifier == "never");
    if (written.goal) {
      spec.until = {spec.condition};
      spec.condition = workspace.evaluator.condition(*written.goal, context);
    }
    if (spec.kind == Spec::Kind::always) spec.condition = workspace.builder.where_it_holds(spec.condition);
  });
  check_form(written, spec.samples_only);
  if (written.window) {
    pending.window = written.window->range;
    pending.from = time_of(written.window->lo, true, workspace);
    pending.to = time_of(written.window->hi, true, workspace);
  } else if (written.time && !spec.samples_only) {
    pending.window = written.time->range;
    pending.from = pending.to = time_of(*written.time, false, workspace);
  }
  return pending;
}

void check_endlessness(const PendingSpec& pending, bool forever, bool has_samples,
                       const GraphBuilder& builder) {
  const Spec& spec = pending.spec;
  if (spec.lasting && !forever)
    reject(pending.window, "'eventually always' needs 'horizon forever;'",
           "up to a horizon, write 'always ... during [a, end]'");
  if (!forever) return;
  if (!pending.from.value)
    reject(pending.from.range, "under 'horizon forever' there is no end",
           "give a time, or write 'eventually always'");
  if (has_samples) return;
  if (spec.samples_only)
    reject(pending.window, "with no controller and no horizon there are no samples",
           "add 'controller every 0.1 {}'");
  if (((builder.traits(spec.condition) | builder.traits(spec.until.value_or(Until{spec.condition}).before)) &
       trait::step) != 0)
    reject(pending.window, "with no controller and no horizon there is no 'step'", "read 't' instead");
}

void complete_until(Spec& spec, GraphBuilder& builder) {
  if (spec.until)
    spec.until->waiting = waiting_condition(builder, spec.until->before, spec.condition, spec.samples_only);
}

}  // namespace nncs
