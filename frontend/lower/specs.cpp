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

}  // namespace

PendingSpec lower_spec(const syntax::Spec& written, Workspace& workspace) {
  const auto time_of = [&](const syntax::Expression& expression, bool is_horizon) -> WrittenTime {
    if (is_horizon) return {expression.range, std::nullopt};
    return {expression.range, workspace.evaluator.constant(expression, "a time")};
  };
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
  });
  check_form(written, spec.samples_only);
  if (written.window) {
    const syntax::Expression& last = written.window->hi;
    pending.window = written.window->range;
    pending.from = time_of(written.window->lo, false);
    pending.to = time_of(last, last.is_name("end") && workspace.globals.find("end", {}, false) == nullptr);
  } else if (written.time && !spec.samples_only) {
    pending.window = written.time->range;
    pending.from = pending.to = time_of(*written.time, written.time->is_name("end"));
  }
  return pending;
}

}  // namespace nncs
