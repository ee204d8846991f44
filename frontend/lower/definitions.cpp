#include "frontend/lower/definitions.h"

#include <utility>

#include "frontend/limits.h"
#include "frontend/lower/names.h"

namespace nncs {
namespace {

Symbol& declare_value(Symbol symbol, Workspace& workspace) {
  const std::string_view name = symbol.name.text();
  if (name == "t" || name == "step") {
    workspace.diagnostics.warning(
        {symbol.name, concat("this hides the built-in ", quote(name), ", the ",
                             name == "t" ? "time" : "number of the current period")});
  }
  return workspace.globals.declare(std::move(symbol));
}

Variable range_of(const syntax::Variable& written, Workspace& workspace) {
  const GraphBuilder& builder = workspace.builder;
  const std::string name(written.name.text());
  if (written.value) {
    const Number value =
        builder.number_of(workspace.evaluator.constant(*written.value, concat("the value of ", quote(name))));
    return {name, value, value, false};
  }
  if (!written.bounds) {
    reject(written.name, concat(quote(name), " needs an interval or a value"),
           concat("write '", name, " in [lo, hi]' or '", name, " = value'"));
  }
  const NodeId lo = workspace.evaluator.constant(written.bounds->lo, "an end of the interval");
  const NodeId hi = workspace.evaluator.constant(written.bounds->hi, "an end of the interval");
  const auto order = builder.order_of(lo, hi);
  if (!order) {
    reject(written.bounds->range, "the ends are too close to tell whether the interval is empty",
           concat("for one value, write '", name, " = value'"));
  }
  if (*order > 0) {
    reject(written.bounds->range,
           concat("the interval is empty: ", decimal_text(builder.number_of(lo).nearest), " is above ",
                  decimal_text(builder.number_of(hi).nearest)),
           "the lower end comes first");
  }
  return {name, builder.number_of(lo), builder.number_of(hi), *order != 0};
}

Number initial_value_of(const syntax::Variable& input, Workspace& workspace) {
  if (input.bounds) {
    reject(input.bounds->range, "an input has no interval: the controller sets it",
           "for an unknown signal, declare a 'disturbance'; to limit an input, use 'min' and 'max'");
  }
  return workspace.builder.number_of(
      input.value ? workspace.evaluator.constant(*input.value, "the first value of an input")
                  : workspace.builder.whole(0));
}

void define_input(const syntax::Variable& written, Workspace& workspace) {
  Input input{std::string(written.name.text())};
  workspace.diagnostics.attempt([&] { input.initial = initial_value_of(written, workspace); });
  const auto index = static_cast<std::uint32_t>(workspace.model.inputs.size());
  input.next = workspace.builder.leaf(Op::input, index, trait::input);
  declare_value({Symbol::Kind::input, written.name, Value::number(input.next), index}, workspace);
  workspace.model.inputs.push_back(std::move(input));
}

void define_uncertain(const syntax::Variable& written, Symbol::Kind kind, Op op, Traits traits,
                      std::vector<Variable>& variables, Workspace& workspace) {
  Variable variable{std::string(written.name.text())};
  workspace.diagnostics.attempt([&] { variable = range_of(written, workspace); });
  const auto index = static_cast<std::uint32_t>(variables.size());
  const NodeId node = workspace.builder.leaf(op, index, traits | (variable.uncertain ? trait::spread : 0));
  declare_value({kind, written.name, Value::number(node), index}, workspace);
  variables.push_back(std::move(variable));
}

}  // namespace

void define(const syntax::Constant& constant, const syntax::Expression* replacement, Workspace& workspace) {
  Context context = Context::constant("a constant");
  context.advice = "name it with 'let' instead";
  Symbol symbol{Symbol::Kind::constant, constant.name};
  workspace.globals.remember(constant.name, "a constant cannot be defined in terms of itself");
  symbol.broken = !workspace.diagnostics.attempt([&] {
    symbol.value = workspace.evaluator.value(replacement != nullptr ? *replacement : constant.value, context);
  });
  declare_value(std::move(symbol), workspace);
}

void define(const syntax::Function& function, Workspace& workspace) {
  Symbol symbol{Symbol::Kind::function, function.name};
  symbol.function = &function;
  Scope parameters;
  for (const Range& name : function.parameters) {
    if (parameters.find(name.text()) != nullptr) {
      workspace.diagnostics.error({name, concat("two parameters are named ", quote(name.text()))});
    }
    parameters.define({name, Value()});
  }
  workspace.globals.remember(function.name, "a function cannot call itself");
  symbol.broken = !check_names(function.body, &parameters, workspace.globals,
                               {SIZE_MAX, function.name.source->library}, workspace.diagnostics);
  workspace.globals.declare(std::move(symbol));
}

void define(const syntax::Variable& variable, Workspace& workspace) {
  Model& model = workspace.model;
  if (model.start_size() + model.disturbances.size() + model.inputs.size() == limits::variables) {
    workspace.diagnostics.fatal({variable.name, concat("a spec may have at most ", limits::variables,
                                                       " states, params, disturbances and inputs")});
  }
  workspace.builder.site = variable.name;
  switch (variable.role) {
    case syntax::Variable::Role::state:
      return define_uncertain(variable, Symbol::Kind::state, Op::state, trait::state, model.states,
                              workspace);
    case syntax::Variable::Role::param:
      return define_uncertain(variable, Symbol::Kind::param, Op::param, trait::param, model.params,
                              workspace);
    case syntax::Variable::Role::disturbance:
      return define_uncertain(variable, Symbol::Kind::disturbance, Op::disturbance, trait::disturbance,
                              model.disturbances, workspace);
    case syntax::Variable::Role::input:
      return define_input(variable, workspace);
  }
}

void define(const syntax::Let& let, Workspace& workspace) {
  const std::vector<Range>& names = let.binding.names;
  for (const Range& name : names)
    workspace.globals.remember(name, "a 'let' cannot be defined in terms of itself");
  // What it may read is checked wherever it is used.
  std::vector<Value> values(names.size());
  const bool good =
      workspace.diagnostics.attempt([&] { values = workspace.evaluator.values(let.binding, {}); });
  const Viewpoint above{workspace.globals.symbols().size(), false};
  for (std::uint32_t i = 0; i < names.size(); ++i) {
    Symbol symbol{Symbol::Kind::let, names[i], std::move(values[i]), i};
    symbol.binding = &let.binding;
    symbol.broken = !good;
    workspace.diagnostics.attempt([&] { declare_value(std::move(symbol), workspace).viewpoint = above; });
  }
}

}  // namespace nncs
