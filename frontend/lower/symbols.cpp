#include "frontend/lower/symbols.h"

#include <array>
#include <utility>

#include "stdlib/stdlib.h"

namespace nncs {
namespace {

int rank_of(const Symbol& symbol) {
  return symbol.kind == Symbol::Kind::builtin ? 0 : symbol.viewpoint.library ? 1 : 2;
}

std::string hint_for_foreign_name(std::string_view name) {
  static constexpr auto hints = std::to_array<std::pair<std::string_view, std::string_view>>({
      {"ln", "the natural logarithm is 'log'"},
      {"arcsin", "did you mean 'asin'?"},
      {"arccos", "did you mean 'acos'?"},
      {"arctan", "did you mean 'atan'?"},
      {"pow", "a power is written 'x^y'"},
      {"fabs", "did you mean 'abs'?"},
      {"clip", "'import std.control;' offers 'clamp'"},
      {"arctan2", "did you mean 'atan2'?"},
      {"fmod", "did you mean 'mod'?"},
      {"e", "Euler's number is 'exp(1)'"},
      {"time", "the time is 't'"},
      {"inf", "every number is finite; for a bound on one side, write 'x >= a'"},
      {"end", "'end' is a time only in 'at end' and 'during [a, end]'"},
  });
  for (const auto& [foreign, hint] : hints) {
    if (foreign == name) return std::string(hint);
  }
  return {};
}

std::string hint_for_library_name(std::string_view name, bool callable) {
  const std::string declaration =
      callable ? concat("\nfn ", lower_case(name), "(") : concat("\nconst ", name, " ");
  for (const LibraryModule& module : standard_library()) {
    if (module.text.find(declaration) != std::string_view::npos) {
      return concat("'import ", module.name, ";' declares ", quote(lower_case(name)));
    }
  }
  return {};
}

}  // namespace

std::string_view Symbol::description() const {
  static constexpr std::array descriptions{"built in",      "a constant", "a function", "a state",  "a param",
                                           "a disturbance", "an input",   "a 'let'",    "a network"};
  if (kind == Kind::builtin && is_callable()) return "a function";
  return descriptions.at(static_cast<std::size_t>(kind));
}

std::vector<Note> Symbol::declaration() const {
  if (name.source == nullptr) return {};
  return {{name, concat(quote(name.text()), " is declared here")}};
}

Globals::Globals() {
  for (const Builtin& builtin : builtins()) {
    Symbol& symbol = symbols_.emplace_back();
    symbol.builtin = &builtin;
    symbol.viewpoint = {0, true};
    by_name_[builtin.name].push_back(&symbol);
  }
}

Symbol& Globals::declare(Symbol symbol) {
  symbol.viewpoint = {symbols_.size(), symbol.name.source->library};
  std::vector<Symbol*>& namesakes = by_name_[symbol.name.text()];
  for (const Symbol* other : namesakes) {
    if (rank_of(*other) == rank_of(symbol)) {
      reject(symbol.name,
             concat(quote(symbol.name.text()), " is already declared, as ", other->description()), {},
             other->declaration());
    }
  }
  namesakes.push_back(&symbols_.emplace_back(std::move(symbol)));
  return symbols_.back();
}

Symbol* Globals::find(std::string_view name, Viewpoint viewpoint, bool callable) {
  const auto namesakes = by_name_.find(name);
  if (namesakes == by_name_.end()) return nullptr;
  const auto merit = [&](const Symbol& symbol) {
    return std::pair(symbol.is_callable() == callable, rank_of(symbol));
  };
  Symbol* best = nullptr;
  for (Symbol* symbol : namesakes->second) {
    if (symbol->viewpoint.declared >= viewpoint.declared || (viewpoint.library && !symbol->viewpoint.library))
      continue;
    if (best == nullptr || merit(*symbol) > merit(*best)) best = symbol;
  }
  return best;
}

std::vector<std::string_view> Globals::names(bool callable) const {
  std::vector<std::string_view> found;
  for (auto symbol = symbols_.rbegin(); symbol != symbols_.rend(); ++symbol) {
    if (symbol->is_callable() != callable) continue;
    found.push_back(symbol->kind == Symbol::Kind::builtin ? symbol->builtin->name : symbol->name.text());
  }
  return found;
}

void Globals::remember(const Range& name, std::string_view reason) {
  remembered_[name.text()] = {name, reason};
}

Diagnostic Globals::explain_unknown(const Range& name, bool callable,
                                    std::vector<std::string_view> more_names) const {
  Diagnostic diagnostic{name, concat(callable ? "unknown function " : "unknown name ", quote(name.text()))};
  if (const auto memory = remembered_.find(name.text()); memory != remembered_.end()) {
    diagnostic.hint = memory->second.reason;
    diagnostic.notes = {{memory->second.name, concat(quote(name.text()), " is declared here")}};
    return diagnostic;
  }
  const std::vector<std::string_view> global_names = names(callable);
  more_names.insert(more_names.end(), global_names.begin(), global_names.end());
  diagnostic.hint = hint_for_foreign_name(name.text());
  if (diagnostic.hint.empty() && !by_name_.contains(lower_case(name.text()))) {
    diagnostic.hint = hint_for_library_name(name.text(), callable);
  }
  if (diagnostic.hint.empty()) diagnostic.hint = did_you_mean(name.text(), more_names);
  return diagnostic;
}

void Scope::define(Local local) {
  const auto [position, is_new] = positions_.try_emplace(local.name.text(), locals_.size());
  if (is_new) locals_.emplace_back();
  locals_[position->second] = std::move(local);
}

const Local* Scope::find_here(std::string_view name) const {
  const auto position = positions_.find(name);
  return position == positions_.end() ? nullptr : &locals_[position->second];
}

const Local* Scope::find(std::string_view name) const {
  const Local* local = find_here(name);
  return local != nullptr || outer_ == nullptr ? local : outer_->find(name);
}

std::vector<std::string_view> Scope::names() const {
  std::vector<std::string_view> found = outer_ == nullptr ? std::vector<std::string_view>() : outer_->names();
  for (const Local& local : locals_) found.push_back(local.name.text());
  return found;
}

}  // namespace nncs
