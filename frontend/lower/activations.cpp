#include "frontend/lower/activations.h"

#include <algorithm>

#include "frontend/graph/extract.h"

namespace nncs {
namespace {

bool means_linear(std::string_view lower) {
  return lower == "linear" || lower == "affine" || lower == "identity";
}

/// Null for `linear`.
Symbol* find_activation(const Range& name, Globals& globals) {
  Symbol* exact = globals.find(name.text(), {}, true);
  if (exact != nullptr && exact->kind != Symbol::Kind::network && exact->is_callable()) return exact;
  const std::string lower = lower_case(name.text());
  if (means_linear(lower)) return nullptr;
  Symbol* found = nullptr;
  for (const std::string_view candidate : globals.names(true)) {
    if (candidate.size() != lower.size() || lower_case(candidate) != lower) continue;
    Symbol* symbol = globals.find(candidate, {}, true);
    if (symbol->kind == Symbol::Kind::network || symbol == found) continue;
    if (found != nullptr) {
      reject(name, concat(quote(name.text()), " could mean two functions whose names differ only in case"),
             "write one of them exactly", found->declaration());
    }
    found = symbol;
  }
  if (found != nullptr) return found;
  if (exact != nullptr)
    reject(name, concat(quote(name.text()), " is ", exact->description(), ", not an activation"));
  Diagnostic unknown = globals.explain_unknown(name, true, {"linear"});
  unknown.message = concat("unknown activation ", quote(name.text()));
  if (unknown.hint.empty())
    unknown.hint = "an activation is 'linear' or a function of one argument, such as 'relu'";
  throw Rejection(std::move(unknown));
}

Activation::Kind kind_of(const GraphBuilder& builder, NodeId result, NodeId argument) {
  if (result == argument) return Activation::Kind::linear;
  const Node& node = builder.node(result);
  if (node.args.empty() || node.args.back() != argument) return Activation::Kind::custom;
  if (node.op == Op::relu || (node.op == Op::max && builder.whole_of(node.args[0]) == 0))
    return Activation::Kind::relu;
  if (node.op == Op::sigmoid) return Activation::Kind::sigmoid;
  return node.op == Op::tanh ? Activation::Kind::tanh : Activation::Kind::custom;
}

}  // namespace

Activation lower_activation(const syntax::Name& name, Workspace& workspace) {
  GraphBuilder& builder = workspace.builder;
  builder.site = name;
  builder.spend(workspace.globals.symbols().size() / 16);
  Symbol* function = find_activation(name, workspace.globals);
  if (function == nullptr) return {Activation::Kind::linear, "linear"};
  if (function->broken) throw Rejection();
  const bool built_in = function->kind == Symbol::Kind::builtin;
  if (built_in ? !is_elementary(function->builtin->op) && function->builtin->op != Op::relu &&
                     function->builtin->op != Op::abs && function->builtin->op != Op::floor
               : function->function->parameters.size() != 1) {
    reject(name,
           concat(quote(name.text()), " is not a function of one number, so it cannot be an activation"),
           concat("define one that is: 'fn mine(x) = ", name.text(), "(x, ...);'"), function->declaration());
  }

  const NodeId argument = builder.leaf(Op::argument, 0, trait::spread);
  const Value result =
      workspace.evaluator.call(name, *function, Value::number(argument), Context::constant("an activation"));
  if (!result.is_number()) {
    reject(name,
           concat("an activation must give a number, but ", quote(name.text()), " gives ", result.shape()),
           {}, function->declaration());
  }
  if ((result.traits(builder) & trait::chooses) != 0) {
    reject(name, concat("an activation must be continuous, but ", quote(name.text()), " may jump"),
           "write a kink with 'min', 'max', 'relu' or 'abs'", function->declaration());
  }
  Activation activation{kind_of(builder, result.entries[0], argument),
                        std::string(built_in ? function->builtin->name : function->name.text())};
  if (activation.kind == Activation::Kind::custom) {
    extractor(builder, activation.graph, workspace.model.origins)(result.entries[0]);
  }
  return activation;
}

}  // namespace nncs
