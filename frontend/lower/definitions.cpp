#include "frontend/lower/definitions.h"

#include <utility>

#include "frontend/lower/names.h"

namespace nncs {

Symbol& declare_value(Symbol symbol, Workspace& workspace) {
  const std::string_view name = symbol.name.text();
  if (name == "t" || name == "step") {
    workspace.diagnostics.warning(
        {symbol.name, concat("this hides the built-in ", quote(name), ", the ",
                             name == "t" ? "time" : "number of the current period")});
  }
  return workspace.globals.declare(std::move(symbol));
}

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
