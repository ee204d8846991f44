#include "frontend/lower/statements.h"

#include <algorithm>
#include <deque>
#include <span>
#include <unordered_set>
#include <utility>

#include "frontend/lower/operators.h"
#include "frontend/lower/restore.h"

namespace nncs {
namespace {

using syntax::Statement;

constexpr NodeId no_value = UINT32_MAX;

/// What the statements on one path have done to each target: the controller's inputs, the plant's states, or
/// for an event the inputs and then the states.
struct Path {
  std::vector<NodeId> values;     ///< `no_value` for a state that may lack an equation.
  std::vector<const Range*> set;  ///< Where each may have been set.
};

struct Arm {
  NodeId guard;
  Path path;
  Scope scope;
};

const Statement* first_equation(std::span<const Statement> statements) {
  for (const Statement& statement : statements) {
    if (statement.kind == Statement::Kind::derivative || statement.kind == Statement::Kind::next)
      return &statement;
    if (const Statement* inner = first_equation(statement.body)) return inner;
  }
  return nullptr;
}

/// Runs statements on expressions instead of numbers. All arms of a `cases` are run, and then joined.
class StatementRunner {
 public:
  /// `model_equation` is null for the controller; for a plant, all equations must be of its kind.
  StatementRunner(Workspace& workspace, std::vector<NodeId> start, const Statement* model_equation,
                  std::optional<std::size_t> first_state = {})
      : workspace_(workspace),
        builder_(workspace.builder),
        model_equation_(model_equation),
        first_state_(first_state) {
    path_.set.resize(start.size());
    path_.values = std::move(start);
  }

  Path run(std::span<const Statement> body) {
    Scope scope;
    run_all(body, scope, true);
    close(scope, in_plant()     ? "a 'let' of the plant ends with it; move it to the top level"
                 : first_state_ ? "a 'let' of a 'when' ends with it; keep the value in an input"
                                : "a 'let' of the controller ends with it; keep the value in an input");
    return std::move(path_);
  }

 private:
  [[nodiscard]] bool in_plant() const { return model_equation_ != nullptr; }
  [[nodiscard]] bool is_continuous() const {
    return in_plant() && model_equation_->kind == Statement::Kind::derivative;
  }

  [[nodiscard]] Context context_in(const Scope& scope) const {
    if (in_plant()) return {"the plant", trait::rate, "a derivative belongs in a spec", &scope};
    if (first_state_)
      return {"an event", trait::rate, "a derivative belongs in a spec", &scope, &path_.values,
              nullptr,    first_state_};
    if (stage_ == nullptr)
      return {"the controller", trait::rate, "a derivative belongs in a spec", &scope, &path_.values};
    return {stage_->kind == Statement::Kind::pre ? "'pre'" : "'post'", trait::network | trait::rate,
            "name its value with a 'let' between 'pre' and 'post'", &scope, &path_.values};
  }

  void close(const Scope& scope, std::string_view reason) {
    for (const Local& local : scope.locals()) workspace_.globals.remember(local.name, reason);
  }

  void run_all(std::span<const Statement> statements, Scope& scope, bool outermost = false) {
    for (const Statement& statement : statements) {
      workspace_.diagnostics.attempt([&] { run_one(statement, scope, outermost); });
    }
  }

  void run_one(const Statement& statement, Scope& scope, bool outermost) {
    switch (statement.kind) {
      case Statement::Kind::let:
        return run_let(statement.binding, scope);
      case Statement::Kind::assignment:
        return run_assignment(statement, scope);
      case Statement::Kind::derivative:
      case Statement::Kind::next:
        return run_equation(statement, scope);
      case Statement::Kind::pre:
      case Statement::Kind::post:
        return run_stage(statement, scope, outermost);
      case Statement::Kind::cases:
        return run_cases(statement, scope);
      case Statement::Kind::block:
      case Statement::Kind::arm:
        break;
    }
    Scope inner(&scope);
    run_all(statement.body, inner);
    close(inner, "a 'let' ends with the block it is made in");
  }

  void run_let(const syntax::Binding& binding, Scope& scope) {
    std::vector<Value> values;
    workspace_.diagnostics.attempt([&] { values = workspace_.evaluator.values(binding, context_in(scope)); });
    for (std::size_t i = 0; i < binding.names.size(); ++i) {
      const Range& name = binding.names[i];
      if (const Local* earlier = scope.find_here(name.text()); earlier != nullptr && !earlier->from_cases) {
        workspace_.diagnostics.error({name,
                                      concat(quote(name.text()), " is already made in this block"),
                                      "a 'let' never changes; choose a new name",
                                      {{earlier->name, "it is made here"}}});
      }
      scope.define({name, values.empty() ? std::nullopt : std::optional(std::move(values[i]))});
    }
  }

  void run_stage(const Statement& stage, Scope& scope, bool outermost) {
    const std::string word = quote(stage.head.text());
    if (in_plant() || first_state_ || !outermost) {
      workspace_.diagnostics.error({stage.head, concat(word, " belongs directly in the controller")});
    } else if (last_stage_ != nullptr && last_stage_->kind >= stage.kind) {
      workspace_.diagnostics.error({stage.head,
                                    concat(word, " cannot follow ", quote(last_stage_->head.text())),
                                    "a controller has at most one 'pre', and after it at most one 'post'"});
    }
    last_stage_ = &stage;
    const Restore inside(stage_, &stage);
    run_all(stage.body, scope);
  }

  /// The input or state that `name` stands for.
  const Symbol& target(const Range& name, const Scope& scope, Symbol::Kind kind) {
    const bool wants_state = kind == Symbol::Kind::state;
    const Symbol* symbol = workspace_.globals.find(name.text(), {}, false);
    if (symbol != nullptr && symbol->broken) throw Rejection();
    if (symbol != nullptr && symbol->kind == kind) return *symbol;
    if (symbol != nullptr && first_state_ && symbol->kind == Symbol::Kind::state) return *symbol;
    const std::string rule = wants_state    ? "only a state has an equation"
                             : first_state_ ? "only an input or a state can be set"
                                            : "only an input can be set";
    if (scope.find(name.text()) != nullptr) {
      reject(name, concat(quote(name.text()), " is a 'let', and ", rule), "a 'let' never changes");
    }
    if (symbol == nullptr) {
      Diagnostic unknown = workspace_.globals.explain_unknown(name, false);
      if (unknown.hint.empty()) {
        unknown.hint = wants_state
                           ? concat("declare it: 'state ", name.text(), " in [lo, hi];'")
                           : concat("declare 'input ", name.text(), ";', or write 'let' for a local name");
      }
      throw Rejection(std::move(unknown));
    }
    reject(name, concat(quote(name.text()), " is ", symbol->description(), ", and ", rule),
           symbol->kind == Symbol::Kind::state ? "states change in the plant, or in a 'when'" : "",
           symbol->declaration());
  }

  /// The variables that one name of a binding sets.
  Portion entries_of(const Symbol& symbol, const std::optional<syntax::Expression>& position,
                     const Scope& scope) {
    Portion part{0, symbol.value.size()};
    if (position) part = workspace_.evaluator.rows_at(*position, part.count, context_in(scope));
    return {(symbol.kind == Symbol::Kind::state ? first_state_.value_or(0) : 0) + symbol.index + part.first,
            part.count};
  }

  /// A number goes to every entry.
  void give(const Range& name, Portion entries, const Value& value, const syntax::Expression& written) {
    if (!value.is_number() && !(value.is_vector() && value.size() == entries.count)) {
      reject(written.range,
             concat(quote(name.text()),
                    entries.count == 1 ? " is one number" : concat(" has ", entries.count, " entries here"),
                    ", but this is ", value.shape()),
             value.is_condition   ? "a condition is not 0 or 1; choose a value with 'if C then 1 else 0'"
             : entries.count == 1 ? "pick an entry with [0], or unpack all of them: [a, b] = ..."
                                  : "");
    }
    for (std::size_t i = 0; i < entries.count; ++i)
      path_.values[entries.first + i] = value.entries[value.is_number() ? 0 : i];
  }

  void run_assignment(const Statement& statement, const Scope& scope) {
    const syntax::Binding& binding = statement.binding;
    if (in_plant()) {
      const std::string_view name = binding.names[0].text();
      const Symbol* symbol = workspace_.globals.find(name, {}, false);
      if (symbol != nullptr && symbol->kind == Symbol::Kind::state)
        std::fill_n(&path_.set[symbol->index], symbol->value.size(), binding.names.data());
      reject(statement.head, "the plant holds equations, not assignments",
             concat("write \"", name, "' = ...;\" or 'next ", name,
                    " = ...;' for a state, and 'let' for a local name"));
    }
    if (stage_ != nullptr && stage_->kind == Statement::Kind::pre) {
      reject(statement.head, "'pre' cannot set an input",
             "set it after 'pre', or write 'let' for a local name");
    }
    std::vector<Value> values;
    workspace_.diagnostics.attempt([&] { values = workspace_.evaluator.values(binding, context_in(scope)); });
    std::vector<Portion> targets;
    std::unordered_set<std::size_t> seen;
    for (std::size_t i = 0; i < binding.names.size(); ++i) {
      const Range& name = binding.names[i];
      const auto [first, count] = targets.emplace_back(
          entries_of(target(name, scope, Symbol::Kind::input), binding.positions[i], scope));
      for (std::size_t input = first; input < first + count; ++input) {
        if (!seen.insert(input).second)
          reject(name, concat(quote(name.text()), " is set twice in one statement"));
        path_.set[input] = &name;
      }
    }
    for (std::size_t i = 0; i < values.size(); ++i)
      give(binding.names[i], targets[i], values[i], binding.value);
  }

  void run_equation(const Statement& equation, const Scope& scope) {
    const Range& name = equation.binding.names[0];
    const syntax::Expression& written = equation.binding.value;
    if (!in_plant())
      reject(
          equation.head, "an equation belongs in the plant",
          first_state_ ? "an event sets a new value: 'x = ...;'" : "the controller sets inputs: 'u = ...;'");
    const Symbol& state = target(name, scope, Symbol::Kind::state);
    const Portion entries = entries_of(state, equation.binding.positions[0], scope);
    for (std::size_t i = entries.first; i < entries.first + entries.count; ++i) {
      if (const Range* earlier = std::exchange(path_.set[i], &name))
        reject(name, concat(quote(state.entry_name(i - state.index)), " already has an equation"), {},
               {{*earlier, "it is here"}});
      // A stand-in, so that an error in this equation is not followed by one for its absence.
      path_.values[i] = state.value.entries[0];
    }
    if (equation.kind != model_equation_->kind) {
      reject(equation.head, "a plant is either continuous or discrete",
             "give every state \"x' = ...;\", or every state 'next x = ...;'",
             {{model_equation_->head,
               is_continuous() ? "this equation is continuous" : "this equation is discrete"}});
    }
    Context context = context_in(scope);
    context.own = &state;
    give(name, entries, workspace_.evaluator.value(written, context), written);
  }

  NodeId guard_of(const Statement& arm, const Scope& scope) {
    if (!arm.guard) return builder_.truth(true);
    NodeId guard = builder_.truth(false);
    workspace_.diagnostics.attempt(
        [&] { guard = workspace_.evaluator.condition(*arm.guard, context_in(scope)); });
    return guard;
  }

  void run_cases(const Statement& cases, Scope& scope) {
    const Path before = path_;
    std::deque<Arm> arms;
    std::size_t live = 0;  // The arms up to the first that always holds.
    bool exhaustive = false;
    bool after_otherwise = false;
    for (const Statement& written : cases.body) {
      builder_.site = written.head;
      builder_.spend(before.values.size());
      if (after_otherwise)
        workspace_.diagnostics.warning({written.head, "this arm is never taken, as it follows 'otherwise'"});
      const Restore passed(builder_.unreachable, builder_.unreachable || exhaustive);
      Arm& arm = arms.emplace_back(Arm{guard_of(written, scope), {}, Scope(&scope)});
      builder_.unreachable = builder_.unreachable || builder_.truth_of(arm.guard) == false;
      run_all(written.body, arm.scope);
      arm.path = std::exchange(path_, before);
      if (!after_otherwise) live = arms.size();
      exhaustive = exhaustive || builder_.truth_of(arm.guard) == true;
      after_otherwise = after_otherwise || !written.guard;
    }
    arms.erase(arms.begin() + static_cast<std::ptrdiff_t>(live), arms.end());
    builder_.site = cases.head;
    join_targets(arms);
    join_locals(arms, exhaustive, scope);
  }

  /// From the last arm to the first, as the first guard that holds is taken.
  void join_targets(const std::deque<Arm>& arms) {
    for (std::size_t i = 0; i < path_.values.size(); ++i) {
      const Range* before = path_.set[i];
      if (std::ranges::all_of(arms, [&](const Arm& arm) { return arm.path.set[i] == before; })) continue;
      NodeId& value = path_.values[i];
      for (auto arm = arms.rbegin(); arm != arms.rend(); ++arm) {
        const NodeId taken = arm->path.values[i];
        if (const auto holds = builder_.truth_of(arm->guard)) {
          value = *holds ? taken : value;
        } else {
          value =
              taken == no_value || value == no_value ? no_value : builder_.select(arm->guard, taken, value);
        }
        if (arm->path.set[i] != before) path_.set[i] = arm->path.set[i];
      }
    }
  }

  void join_locals(const std::deque<Arm>& arms, bool exhaustive, Scope& scope) {
    std::unordered_set<std::string_view> joined;
    for (const Arm& arm : arms) {
      for (const Local& local : arm.scope.locals()) {
        const std::string_view name = local.name.text();
        if (!joined.insert(name).second) continue;
        builder_.spend(arms.size());
        const bool in_every_arm = std::ranges::all_of(
            arms, [&](const Arm& other) { return other.scope.find_here(name) != nullptr; });
        if (in_every_arm && exhaustive) {
          scope.define(join_local(arms, local));
        } else if (scope.find(name) != nullptr) {
          workspace_.diagnostics.warning(
              {local.name,
               concat("this ", quote(name), " ends with its arm, and the earlier one is unchanged"),
               "make it in every arm, 'otherwise' included, to use it after the 'cases'"});
        } else {
          workspace_.globals.remember(
              local.name, "a 'let' outlives a 'cases' only if every arm makes it, 'otherwise' included");
        }
      }
    }
  }

  Local join_local(const std::deque<Arm>& arms, const Local& first) {
    Local result{first.name, {}, {}, true};
    for (auto arm = arms.rbegin(); arm != arms.rend(); ++arm) {
      const Local& local = *arm->scope.find_here(first.name.text());
      if (!local.value) return {local.name, {}, local.flaw, true};
      if (result.value && !local.value->has_shape_of(*result.value)) {
        return {
            local.name,
            {},
            concat("it is ", local.value->shape(), " in one arm and ", result.value->shape(), " in another"),
            true};
      }
      result.value = result.value ? choose(builder_, arm->guard, *local.value, *result.value) : *local.value;
    }
    return result;
  }

  Workspace& workspace_;
  GraphBuilder& builder_;
  const Statement* model_equation_;
  std::optional<std::size_t> first_state_;  ///< In an event.
  const Statement* stage_ = nullptr;        ///< The `pre` or `post` being run.
  const Statement* last_stage_ = nullptr;
  Path path_;
};

}  // namespace

std::vector<bool> lower_controller(const syntax::Controller& controller, Workspace& workspace) {
  std::vector<Input>& inputs = workspace.model.inputs;
  std::vector<NodeId> held;
  held.reserve(inputs.size());
  for (const Input& input : inputs) held.push_back(input.next);
  const Path path = StatementRunner(workspace, std::move(held), nullptr).run(controller.body);
  std::vector<bool> is_set(inputs.size());
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    inputs[i].next = path.values[i];
    is_set[i] = path.set[i] != nullptr;
  }
  return is_set;
}

std::vector<Assignment> lower_reset(const syntax::Event& event, Workspace& workspace) {
  const std::size_t inputs = workspace.model.inputs.size();
  std::vector<NodeId> leaves(inputs + workspace.model.states.size(), workspace.builder.whole(0));
  workspace.builder.spend(leaves.size() + workspace.globals.symbols().size());
  for (const Symbol& symbol : workspace.globals.symbols()) {
    if (symbol.broken || (symbol.kind != Symbol::Kind::input && symbol.kind != Symbol::Kind::state)) continue;
    std::ranges::copy(symbol.value.entries,
                      &leaves[(symbol.kind == Symbol::Kind::state ? inputs : 0) + symbol.index]);
  }
  const Path path = StatementRunner(workspace, leaves, nullptr, inputs).run(event.body);
  std::vector<Assignment> changes;
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    if (path.values[i] != leaves[i]) changes.push_back({leaves[i], path.values[i]});
  }
  return changes;
}

std::vector<Equation> lower_plant(const syntax::Plant& plant, Workspace& workspace) {
  const Statement continuous{Statement::Kind::derivative, plant.head};
  const Statement* first = first_equation(plant.body);
  if (first == nullptr) first = &continuous;
  workspace.model.discrete = first->kind == Statement::Kind::next;
  std::vector<Equation> equations(workspace.model.states.size());
  const Path path =
      StatementRunner(workspace, std::vector(equations.size(), no_value), first).run(plant.body);
  for (std::size_t i = 0; i < equations.size(); ++i) {
    if (path.values[i] != no_value) equations[i].value = path.values[i];
    if (path.set[i] != nullptr) equations[i].place = *path.set[i];
  }
  return equations;
}

}  // namespace nncs
