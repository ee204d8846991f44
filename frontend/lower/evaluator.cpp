#include "frontend/lower/evaluator.h"

#include <array>
#include <utility>

#include "frontend/graph/network_call.h"
#include "frontend/limits.h"
#include "frontend/lower/names.h"
#include "frontend/lower/operators.h"
#include "frontend/lower/restore.h"

namespace nncs {

using syntax::Expression;

Value Evaluator::value(const Expression& expression, const Context& context) {
  const Viewpoint viewpoint{SIZE_MAX, expression.range.source->library};
  if (!check_names(expression, context.scope, globals_, viewpoint, diagnostics_, context.own))
    throw Rejection();
  context_ = context;
  return evaluate(expression, {context.scope, viewpoint});
}

std::vector<Value> Evaluator::values(const syntax::Binding& binding, const Context& context) {
  return unpack(binding, value(binding.value, context));
}

NodeId Evaluator::condition(const Expression& expression, const Context& context, bool negated) {
  if (!check_names(expression, context.scope, globals_, {}, diagnostics_)) throw Rejection();
  context_ = context;
  const NodeId node = evaluate_condition(expression, {context.scope}, negated ? "never" : "");
  return negated ? builder_.negate(node) : node;
}

NodeId Evaluator::constant(const Expression& expression, std::string_view subject) {
  const Value result = value(expression, Context::constant(subject));
  if (!result.is_number())
    reject(expression.range, concat(subject, " must be a number, not ", result.shape()));
  if (!builder_.constant_of(result.entries[0])) {
    reject(expression.range,
           concat(subject, " depends on a tie between constants that 256 bits cannot decide"));
  }
  return result.entries[0];
}

std::int64_t Evaluator::whole(const Expression& expression, std::string_view subject, std::int64_t lo,
                              std::int64_t hi) {
  const std::int64_t result = builder_.whole_of(constant(expression, subject)).value_or(lo - 1);
  if (result < lo || result > hi) {
    reject(expression.range, concat(subject, " must be a whole number from ", lo, " to ", hi));
  }
  return result;
}

Value Evaluator::call(const Range& name, const Symbol& function, const Value& argument,
                      const Context& context) {
  context_ = context;
  return invoke(name, function, {&argument, 1}, {});
}

void Evaluator::locate(const Range& range, const Frame& frame) {
  builder_.site = frame.caller != nullptr ? *frame.caller : range;
}

Value Evaluator::evaluate(const Expression& expression, const Frame& frame) {
  const Restore deeper(depth_, depth_ + 1);
  locate(expression.range, frame);
  builder_.spend(1);
  if (depth_ > limits::expansion_depth) {
    diagnostics_.fatal({builder_.site, concat("with its functions expanded, this is nested more than ",
                                              limits::expansion_depth, " levels deep")});
  }
  switch (expression.kind) {
    case Expression::Kind::number:
      return Value::number(builder_.decimal(expression.word.text()));
    case Expression::Kind::name:
      return evaluate_name(expression.word, frame);
    case Expression::Kind::call:
      return invoke(expression.range, *globals_.find(expression.word.text(), frame.viewpoint, true),
                    evaluate_operands(expression, frame), frame);
    case Expression::Kind::list:
      return evaluate_list(expression, frame);
    case Expression::Kind::index:
      return evaluate_index(expression, frame);
    case Expression::Kind::minus: {
      std::vector<Value> operands = evaluate_operands(expression, frame);
      require_real(builder_, operands[0], "'-'");
      return map_entries(builder_, Op::neg, std::move(operands[0]));
    }
    case Expression::Kind::negation:
      return Value::condition(builder_.negate(evaluate_condition(expression.operands[0], frame, "not")));
    case Expression::Kind::within:
      return evaluate_within(expression, frame);
    case Expression::Kind::conditional:
      return evaluate_conditional(expression, frame);
    case Expression::Kind::comprehension:
      return evaluate_comprehension(expression, frame);
    case Expression::Kind::choices:
    case Expression::Kind::slice:
    case Expression::Kind::blank:
      throw std::logic_error("a part of an expression stands alone");
    case Expression::Kind::chain:
      break;
  }
  return expression.operators[0] <= syntax::Operator::both ? evaluate_connectives(expression, frame)
                                                           : evaluate_chain(expression, frame);
}

/// Leaves the builder's site at the whole expression.
std::vector<Value> Evaluator::evaluate_operands(const Expression& expression, const Frame& frame) {
  std::vector<Value> operands;
  operands.reserve(expression.operands.size());
  for (const Expression& operand : expression.operands) operands.push_back(evaluate(operand, frame));
  locate(expression.range, frame);
  return operands;
}

Value Evaluator::evaluate_chain(const Expression& chain, const Frame& frame) {
  Value result = evaluate(chain.operands[0], frame);
  for (std::size_t i = 1; i < chain.operands.size(); ++i) {
    const Value operand = evaluate(chain.operands[i], frame);
    locate(chain.operands[0].range.through(chain.operands[i].range), frame);
    result = apply_operator(builder_, chain.operators[i - 1], result, operand);
  }
  return result;
}

Value Evaluator::evaluate_connectives(const Expression& chain, const Frame& frame) {
  // a implies (b implies c) is not a or not b or c.
  const bool implies = chain.operators[0] == syntax::Operator::implies;
  const bool any = chain.operators[0] != syntax::Operator::both;
  NodeId result = builder_.truth(!any);
  for (const Expression& operand : chain.operands) {
    const Restore decided(builder_.unreachable, builder_.unreachable || builder_.truth_of(result) == any);
    const NodeId part = evaluate_condition(operand, frame, any && !implies ? "or" : "");
    const bool is_premise = implies && &operand != &chain.operands.back();
    result = builder_.connect(any ? Op::either : Op::both, result, is_premise ? builder_.negate(part) : part);
  }
  return Value::condition(result);
}

Value Evaluator::evaluate_conditional(const Expression& conditional, const Frame& frame) {
  std::vector<std::pair<NodeId, Value>> arms;
  std::size_t at = 0;
  for (; at + 1 < conditional.operands.size(); at += 2) {
    const NodeId guard = evaluate_condition(conditional.operands[at], frame, "");
    if (builder_.truth_of(guard) == true) break;
    if (!builder_.truth_of(guard)) arms.emplace_back(guard, evaluate(conditional.operands[at + 1], frame));
  }
  Value result = evaluate(conditional.operands[std::min(at + 1, conditional.operands.size() - 1)], frame);
  locate(conditional.range, frame);
  for (auto arm = arms.rbegin(); arm != arms.rend(); ++arm)
    result = choose(builder_, arm->first, arm->second, result);
  return result;
}

/// `weakener` is the word around the condition, if it is one that does not apply entry by entry.
NodeId Evaluator::evaluate_condition(const Expression& expression, const Frame& frame,
                                     std::string_view weakener) {
  const Value result = evaluate(expression, frame);
  locate(expression.range, frame);
  if (!result.is_condition) {
    builder_.fail(concat("expected a condition, but this is ", result.shape()),
                  "compare it with something, as in 'x > 0' or 'x in [a, b]'");
  }
  if (result.compares_vectors && !weakener.empty()) {
    diagnostics_.warning({builder_.site,
                          concat("this comparison holds only if it holds for every entry, and ",
                                 quote(weakener), " applies to it as a whole"),
                          "for 'some entry' or 'every entry', compare min(v) or max(v)"});
  }
  return result.entries[0];
}

Value Evaluator::evaluate_name(const Range& name, const Frame& frame) {
  const Local* local = frame.scope == nullptr ? nullptr : frame.scope->find(name.text());
  const Symbol* symbol = local != nullptr ? nullptr : globals_.find(name.text(), frame.viewpoint, false);
  if (local == nullptr && symbol == nullptr) throw std::logic_error("an unknown name was not reported");
  Value result = symbol != nullptr ? read(*symbol) : local->value.value_or(Value());
  locate(name, frame);
  builder_.spend(result.size() / 4);
  // Only a `let` of the top level calls a network by being read. Inputs and local names hold results.
  const Traits calls = symbol != nullptr ? symbol->value.traits(builder_) & trait::network : 0;
  require_allowed(name, symbol, (result.traits(builder_) & ~trait::network) | calls);
  return result;
}

void Evaluator::require_allowed(const Range& name, const Symbol* symbol, Traits traits) const {
  static constexpr auto readings = std::to_array<std::pair<Traits, std::string_view>>({
      {trait::rate, "a derivative"},
      {trait::network, "a network"},
      {trait::disturbance, "a disturbance"},
      {trait::state, "a state"},
      {trait::input, "an input"},
      {trait::param, "a param"},
      {trait::time, "the time"},
      {trait::step, "the step"},
  });
  for (const auto& [reading, words] : readings) {
    if ((traits & context_.forbidden & reading) == 0) continue;
    const bool indirect = symbol == nullptr || symbol->kind == Symbol::Kind::let;
    builder_.fail(concat(context_.subject, " cannot depend on ", words, ", but ", quote(name.text()),
                         indirect                                ? " does"
                         : symbol->kind == Symbol::Kind::builtin ? " is just that"
                                                                 : " is one"),
                  std::string(context_.advice));
  }
}

Value Evaluator::read(const Symbol& symbol) {
  if (symbol.kind == Symbol::Kind::builtin) return symbol.builtin->apply(builder_, symbol.builtin->op, {});
  if (context_.inputs == nullptr) return symbol.value;
  const bool is_set = symbol.kind == Symbol::Kind::state && context_.first_state;
  if (symbol.kind == Symbol::Kind::input || is_set) {
    const std::span entries =
        std::span(*context_.inputs)
            .subspan((is_set ? *context_.first_state : 0) + symbol.index, symbol.value.size());
    return {{entries.begin(), entries.end()}};
  }
  const Traits changed = trait::input | (context_.first_state ? trait::state : 0);
  return (symbol.value.traits(builder_) & changed) != 0 ? expand_let(symbol) : symbol.value;
}

/// A `let` of the top level names an expression, so in the controller it reads the inputs as they now are.
Value Evaluator::expand_let(const Symbol& let) {
  builder_.spend(context_.inputs->size() / 16);
  Expansion& expansion = expansions_[&let];
  if (expansion.inputs != *context_.inputs) {
    // The caller checks what the result reads, and blames the use rather than the definition.
    const Restore unchecked(context_.forbidden, Traits{0});
    expansion.value = unpack(*let.binding, evaluate(let.binding->value, {nullptr, let.viewpoint}))[let.index];
    // In code that is ruled out, the value may hold a stand-in.
    expansion.inputs = builder_.unreachable ? std::vector<NodeId>() : *context_.inputs;
  }
  return expansion.value;
}

std::vector<Value> Evaluator::unpack(const syntax::Binding& binding, Value whole) {
  if (!binding.unpacks) return {std::move(whole)};
  if (whole.is_condition || whole.rows() != binding.names.size()) {
    reject(binding.value.range,
           concat("cannot give ", whole.shape(), " to ", counted(binding.names.size(), "name", "names")));
  }
  builder_.spend(whole.size());
  std::vector<Value> parts;
  parts.reserve(whole.rows());
  for (std::size_t i = 0; i < whole.rows(); ++i) parts.push_back(whole.row(i));
  return parts;
}

Value Evaluator::invoke(const Range& call, const Symbol& callee, std::span<const Value> arguments,
                        const Frame& frame) {
  if (callee.kind == Symbol::Kind::function) return expand_function(call, callee, arguments, frame);
  locate(call, frame);
  if (callee.kind == Symbol::Kind::network) return run_network(callee, arguments[0]);
  for (const Value& argument : arguments) {
    if (argument.is_condition) require_real(builder_, argument, quote(callee.builtin->name));
  }
  if (callee.builtin->op == Op::rate && (context_.forbidden & trait::rate) != 0)
    builder_.fail(concat(context_.subject, " cannot use 'der'"), "a derivative belongs in a spec");
  return callee.builtin->apply(builder_, callee.builtin->op, arguments);
}

Value Evaluator::expand_function(const Range& call, const Symbol& function, std::span<const Value> arguments,
                                 const Frame& frame) {
  Scope parameters;
  for (std::size_t i = 0; i < arguments.size(); ++i)
    parameters.define({function.function->parameters[i], arguments[i]});
  builder_.spend(2 * arguments.size());
  const bool library = function.viewpoint.library;
  try {
    return evaluate(function.function->body, {&parameters, function.viewpoint,
                                              !library                  ? nullptr
                                              : frame.caller != nullptr ? frame.caller
                                                                        : &call});
  } catch (Rejection& rejection) {
    constexpr std::size_t most_notes = 4;
    Diagnostic& diagnostic = rejection.diagnostic;
    if (frame.caller == nullptr && diagnostic.notes.size() < most_notes) {
      const std::string name = quote(function.name.text());
      diagnostic.notes.push_back(library ? Note{function.name, concat("in the expansion of ", name)}
                                         : Note{call, concat("in this call of ", name)});
    }
    throw;
  }
}

Value Evaluator::run_network(const Symbol& network, const Value& argument) {
  if ((context_.forbidden & trait::network) != 0) {
    builder_.fail(concat(context_.subject, " cannot call a network"), std::string(context_.advice));
  }
  if (network.pending) {
    pending_inputs_.emplace(network.name.text(), static_cast<int>(argument.size()));
    throw Rejection();
  }
  const auto inputs = static_cast<std::size_t>(network.inputs);
  if (!argument.is_vector() || argument.size() != inputs) {
    reject(builder_.site,
           concat("the network ", quote(network.name.text()), " takes ", counted(inputs, "input", "inputs"),
                  ", but is given ", argument.shape()),
           {}, network.declaration());
  }
  return {call_network(builder_, network.index, argument.entries, network.partial)};
}

}  // namespace nncs
