#include "frontend/lower/names.h"

namespace nncs {
namespace {

using syntax::Expression;

struct NameChecker {
  const Scope* scope;
  Globals& globals;
  Viewpoint viewpoint;
  Diagnostics& diagnostics;
  const Symbol* own;

  bool check(const Expression& expression) {
    if (expression.kind == Expression::Kind::comprehension) return check_comprehension(expression);
    bool good = true;
    if (expression.kind == Expression::Kind::name)
      good = diagnostics.attempt([&] { check_value(expression.word); });
    if (expression.kind == Expression::Kind::call)
      good = diagnostics.attempt([&] { check_call(expression); });
    for (const Expression& operand : expression.operands) good = check(operand) && good;
    return good;
  }

  bool check_comprehension(const Expression& list) {
    Scope inner(scope);
    inner.define({list.word, Value()});
    bool good = NameChecker{&inner, globals, viewpoint, diagnostics, own}.check(list.operands[0]);
    for (const Expression& end : std::span(list.operands).subspan(1)) good = check(end) && good;
    return good;
  }

  [[nodiscard]] const Local* find_local(const Range& name) const {
    return scope == nullptr ? nullptr : scope->find(name.text());
  }

  void use(Symbol& symbol) const {
    if (symbol.broken) throw Rejection();
    symbol.used = symbol.used || &symbol != own;
  }

  void check_value(const Range& name) {
    if (const Local* local = find_local(name)) {
      if (local->value) return;
      if (local->flaw.empty()) throw Rejection();
      reject(name, concat(quote(name.text()), " has no value here: ", local->flaw), {},
             {{local->name, concat(quote(name.text()), " is made here")}});
    }
    Symbol* symbol = globals.find(name.text(), viewpoint, false);
    if (symbol == nullptr) {
      throw Rejection(globals.explain_unknown(
          name, false, scope == nullptr ? std::vector<std::string_view>() : scope->names()));
    }
    use(*symbol);
    if (symbol->is_callable()) {
      reject(name, concat(quote(name.text()), " is ", symbol->description(), ", not a value"),
             concat("call it: ", name.text(), symbol->kind == Symbol::Kind::network ? "([...])" : "(...)"));
    }
  }

  void check_call(const Expression& call) {
    const std::string_view name = call.word.text();
    Symbol* symbol = globals.find(name, viewpoint, true);
    if (symbol == nullptr && find_local(call.word) == nullptr)
      throw Rejection(globals.explain_unknown(call.word, true));
    if (symbol == nullptr || !symbol->is_callable()) {
      const bool of_time = call.operands.size() == 1 && call.operands[0].is_name("t");
      reject(call.word, concat(quote(name), " is not a function"),
             of_time ? concat("write ", quote(name), " alone for its value at the current time")
                     : concat("an entry of a vector is ", name, "[i], counted from 0, and a product is ",
                              name, "*(...)"));
    }
    use(*symbol);
    check_count(call, *symbol);
  }

  static void check_count(const Expression& call, const Symbol& symbol) {
    const std::size_t given = call.operands.size();
    const std::size_t wanted = symbol.kind == Symbol::Kind::function  ? symbol.function->parameters.size()
                               : symbol.kind == Symbol::Kind::builtin ? std::max(symbol.builtin->arguments, 1)
                                                                      : 1;
    const bool open_ended =
        symbol.kind == Symbol::Kind::builtin && symbol.builtin->arguments == Builtin::any_count;
    if (given == wanted || (open_ended && given > wanted)) return;
    const bool takes_vector = symbol.kind == Symbol::Kind::network || call.word.text() == "sum" ||
                              call.word.text().starts_with("arg");
    reject(call.range,
           concat(quote(call.word.text()), " takes ", open_ended ? "at least " : "",
                  counted(wanted, "argument", "arguments"), ", but is given ", given),
           takes_vector ? concat("pass one vector: ", call.word.text(), "([a, b])") : "",
           symbol.declaration());
  }
};

}  // namespace

bool check_names(const Expression& expression, const Scope* scope, Globals& globals, Viewpoint viewpoint,
                 Diagnostics& diagnostics, const Symbol* own) {
  return NameChecker{scope, globals, viewpoint, diagnostics, own}.check(expression);
}

}  // namespace nncs
