#include "frontend/lower/specs.h"

namespace nncs {
namespace {

void check_form(const syntax::Spec& written, bool at_samples) {
  if (written.quantifier) {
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

}  // namespace

PendingSpec lower_spec(const syntax::Spec& written, Workspace& workspace) {
  const std::string_view quantifier = written.quantifier ? written.quantifier->text() : "";
  workspace.builder.site = written.name;
  PendingSpec pending{{std::string(written.name.text()), written.text},
                      written.name,
                      {written.name, workspace.builder.whole(0)},
                      {written.name, std::nullopt}};
  Spec& spec = pending.spec;
  spec.kind = quantifier == "eventually" ? Spec::Kind::eventually : Spec::Kind::always;
  spec.samples_only = written.time && written.time->is_name("samples");
  workspace.diagnostics.attempt([&] {
    const Context context{
        "a spec", trait::disturbance | trait::network,
        "a spec may read states, params, inputs and the time; the controller can keep any value in an input"};
    spec.condition = workspace.evaluator.condition(written.condition, context, quantifier == "never");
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

}  // namespace nncs
