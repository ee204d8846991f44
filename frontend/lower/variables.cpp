#include "frontend/lower/variables.h"

#include <algorithm>

#include "frontend/graph/extract.h"
#include "frontend/limits.h"
#include "frontend/lower/definitions.h"

namespace nncs {
namespace {

using syntax::Expression;
using Role = syntax::Variable::Role;

/// What does not exist yet when a trajectory starts.
constexpr Traits later = trait::input | trait::disturbance | trait::time | trait::step | trait::rate;

/// With each state that starts at a function of others replaced by that function.
NodeId at_start(NodeId root, Workspace& workspace) {
  GraphBuilder& builder = workspace.builder;
  return Rewriter(builder, trait::state, [&](NodeId id, std::vector<NodeId> images) {
    const Node& node = builder.node(id);
    if (node.op == Op::state) return workspace.model.states[node.index].start.value_or(id);
    return images.empty() ? id : builder.rebuild(id, std::move(images));
  })(root);
}

/// Reads what one declaration says of its entries.
class VariableReader {
 public:
  VariableReader(const syntax::Variable& written, std::size_t size, Workspace& workspace)
      : written_(written),
        name_(written.name.text()),
        size_(size),
        workspace_(workspace),
        builder_(workspace.builder) {}

  std::vector<Variable> read() {
    if (written_.role == Role::input && written_.region) {
      reject(written_.region->range, "an input has no interval: the controller sets it",
             "for an unknown signal, declare a 'disturbance'; to limit an input, use 'min' and 'max'");
    }
    if (written_.value) return from_values(*written_.value);
    if (written_.region)
      return written_.region->kind == Expression::Kind::choices ? from_choices(*written_.region)
                                                                : from_intervals(*written_.region);
    if (written_.role == Role::input) return std::vector(size_, Variable{{}, number_of(0), number_of(0)});
    reject(written_.name, concat(quote(name_), " needs an interval or a value"),
           concat("write '", name_, " in [lo, hi]' or '", name_, " = value'"));
  }

 private:
  Value constants(const Expression& expression, std::string_view subject) {
    Value value = workspace_.evaluator.value(expression, Context::constant(subject));
    if (value.is_condition) reject(expression.range, concat(subject, " must be a number, not a condition"));
    for (const NodeId entry : value.entries) {
      if (!builder_.constant_of(entry))
        reject(expression.range,
               concat(subject, " depends on a tie between constants that 256 bits cannot decide"));
    }
    return value;
  }

  std::vector<Variable> from_values(const Expression& expression) {
    const bool is_state = written_.role == Role::state;
    const std::string subject = written_.role == Role::input
                                    ? "the first value of an input"
                                    : concat(is_state ? "the start of " : "the value of ", quote(name_));
    const Value value = is_state ? workspace_.evaluator.value(
                                       expression, {subject, later, "it may read params and other states"})
                                 : constants(expression, subject);
    if (!value.is_number() && !(value.is_vector() && value.size() == size_)) {
      reject(expression.range,
             concat(subject, " must be a ", size_ == 1 ? "number" : concat("vector of ", size_), ", not ",
                    value.shape()),
             value.is_vector() && !written_.size ? concat("declare a vector: ", name_, "[", value.size(), "]")
                                                 : "");
    }
    std::vector<Variable> entries(size_);
    for (std::size_t i = 0; i < size_; ++i) {
      const NodeId node = value.entries[value.is_number() ? 0 : i];
      if (!builder_.constant_of(node)) entries[i].start = at_start(node, workspace_);
      entries[i].lo = entries[i].hi = entries[i].start ? number_of(0) : builder_.number_of(node);
    }
    return entries;
  }

  std::vector<Variable> from_intervals(const Expression& region) {
    const Value ends = constants(region, "an end of the interval");
    const bool shared = ends.size() == 2;
    if (!shared && (ends.columns != 2 || ends.rows() != size_)) {
      reject(region.range,
             concat("this is ", ends.shape(), ", and no interval for ",
                    size_ == 1 ? "a number" : concat("a vector of ", size_)),
             written_.size ? "give two ends, or one row of two ends for each entry"
                           : concat("an interval has two ends; a vector is declared as ", name_,
                                    "[n], and a finite choice as {a, b, c}"));
    }
    std::vector<Variable> entries(size_);
    for (std::size_t i = 0; i < size_; ++i)
      entries[i] =
          between(ends.entries[shared ? 0 : 2 * i], ends.entries[shared ? 1 : 2 * i + 1], region.range);
    return entries;
  }

  [[nodiscard]] Variable between(NodeId lo, NodeId hi, const Range& range) const {
    const auto order = builder_.order_of(lo, hi);
    if (!order) {
      reject(range, "the ends are too close to tell whether the interval is empty",
             concat("for one value, write '", name_, " = value'"));
    }
    if (*order > 0) {
      reject(range,
             concat("the interval is empty: ", decimal_text(builder_.number_of(lo).nearest), " is above ",
                    decimal_text(builder_.number_of(hi).nearest)),
             "the lower end comes first");
    }
    return {{}, builder_.number_of(lo), builder_.number_of(hi), *order != 0};
  }

  std::vector<Variable> from_choices(const Expression& region) {
    std::vector<NodeId> nodes;
    for (const Expression& operand : region.operands) {
      const Value value = constants(operand, "a choice");
      if (!value.is_number() && written_.size)
        reject(operand.range, concat("a choice must be a number, not ", value.shape()),
               "each entry makes its own choice");
      nodes.insert(nodes.end(), value.entries.begin(), value.entries.end());
      if (nodes.size() > limits::choices)
        reject(region.range, concat("a variable may have at most ", limits::choices, " choices"),
               "give it an interval");
    }
    std::ranges::sort(nodes, {}, [&](NodeId id) { return builder_.number_of(id).nearest; });
    nodes.erase(std::ranges::unique(nodes).begin(), nodes.end());
    Variable variable{
        {}, builder_.number_of(nodes.front()), builder_.number_of(nodes.back()), nodes.size() > 1};
    for (std::size_t i = 0; i < nodes.size() && variable.uncertain; ++i) {
      const Number& choice = builder_.number_of(nodes[i]);
      if (i > 0 && choice.bounds.lo <= variable.choices.back().bounds.hi)
        reject(region.range,
               concat("two choices near ", decimal_text(choice.nearest), " are too close to tell apart"));
      variable.choices.push_back(choice);
    }
    return std::vector(size_, variable);
  }

  const syntax::Variable& written_;
  std::string_view name_;
  std::size_t size_;
  Workspace& workspace_;
  GraphBuilder& builder_;
};

/// Returns its leaf.
NodeId add_entry(Role role, Variable variable, Workspace& workspace) {
  Model& model = workspace.model;
  GraphBuilder& builder = workspace.builder;
  if (role == Role::input) {
    const NodeId leaf =
        builder.leaf(Op::input, static_cast<std::uint32_t>(model.inputs.size()), trait::input);
    model.inputs.push_back({std::move(variable.name), variable.lo, leaf});
    return leaf;
  }
  const bool ranges = variable.start ? (builder.traits(*variable.start) & trait::spread) != 0
                                     : variable.uncertain && variable.choices.empty();
  const auto add = [&](std::vector<Variable>& variables, Op op, Traits traits) {
    variables.push_back(std::move(variable));
    return builder.leaf(op, static_cast<std::uint32_t>(variables.size() - 1),
                        traits | (ranges ? trait::spread : 0));
  };
  if (role == Role::state) return add(model.states, Op::state, trait::state);
  return role == Role::param ? add(model.params, Op::param, trait::param)
                             : add(model.disturbances, Op::disturbance, trait::disturbance);
}

}  // namespace

void define(const syntax::Variable& variable, Workspace& workspace) {
  static constexpr std::array kinds{Symbol::Kind::state, Symbol::Kind::param, Symbol::Kind::disturbance,
                                    Symbol::Kind::input};
  const Model& model = workspace.model;
  Symbol symbol{.kind = kinds.at(static_cast<std::size_t>(variable.role)),
                .name = variable.name,
                .has_size = variable.size.has_value()};
  workspace.builder.site = variable.name;
  std::size_t size = 1;
  if (variable.size) {
    workspace.corrections.note_novelty();
    symbol.broken = !workspace.diagnostics.attempt([&] {
      size = workspace.evaluator.whole(*variable.size, "the size of a vector", 1, limits::variables);
    });
  }
  if (model.start_size() + model.disturbances.size() + model.inputs.size() + size > limits::variables) {
    workspace.diagnostics.fatal({variable.name, concat("a spec may have at most ", limits::variables,
                                                       " states, params, disturbances and inputs")});
  }
  std::vector<Variable> entries(size);
  if (!symbol.broken)
    workspace.diagnostics.attempt([&] { entries = VariableReader(variable, size, workspace).read(); });
  for (std::size_t i = 0; i < size; ++i) {
    entries[i].name = symbol.entry_name(i);
    symbol.value.entries.push_back(add_entry(variable.role, std::move(entries[i]), workspace));
  }
  symbol.index = workspace.builder.node(symbol.value.entries[0]).index;
  declare_value(std::move(symbol), workspace);
}

void define(const syntax::Assumption& assumption, Workspace& workspace) {
  std::vector<Assumption>& all = workspace.model.assumptions;
  NodeId condition =
      at_start(workspace.evaluator.condition(
                   assumption.condition, {"an 'assume'", later, "it speaks of the starts and params only"}),
               workspace);
  if (!all.empty()) condition = workspace.builder.connect(Op::both, all.back().condition, condition);
  if (workspace.builder.truth_of(condition) == false) reject(assumption.range, "no start satisfies this");
  all.push_back({condition, add_origin(assumption.range, workspace.model.origins)});
}

}  // namespace nncs
