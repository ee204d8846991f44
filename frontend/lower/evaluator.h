#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "frontend/graph/builder.h"
#include "frontend/lower/symbols.h"
#include "frontend/syntax/tree.h"

namespace nncs {

/// Where an expression stands, and so what it may read.
struct Context {
  std::string_view subject;  ///< For messages: "a spec".
  Traits forbidden = 0;      ///< With `trait::network`, it may call none; with `trait::rate`, use no `der`.
  std::string_view advice;   ///< For an expression that reads what it may not.
  const Scope* scope = nullptr;
  /// In the controller, the value that each input has been set to so far.
  const std::vector<NodeId>* inputs = nullptr;
  const Symbol* own = nullptr;  ///< The state whose equation this is.
  /// In an event, `inputs` go on with the states from this place.
  std::optional<std::size_t> first_state;

  static Context constant(std::string_view subject) { return {subject, trait::varies}; }
};

/// Consecutive entries of a vector, or rows of a matrix.
struct Portion {
  std::size_t first = 0;
  std::size_t count = 0;
};

/// Turns expressions into nodes of the graph, expanding functions, `let`s and vectors on the way. Every
/// method throws a `Rejection` for an expression with an error.
class Evaluator {
 public:
  Evaluator(GraphBuilder& builder, Globals& globals, Diagnostics& diagnostics)
      : builder_(builder), globals_(globals), diagnostics_(diagnostics) {}

  Value value(const syntax::Expression& expression, const Context& context);
  /// One value for each name of the binding.
  std::vector<Value> values(const syntax::Binding& binding, const Context& context);
  /// The condition, or its negation.
  NodeId condition(const syntax::Expression& expression, const Context& context, bool negated = false);
  /// A `constant` node.
  NodeId constant(const syntax::Expression& expression, std::string_view subject);
  std::int64_t whole(const syntax::Expression& expression, std::string_view subject, std::int64_t lo,
                     std::int64_t hi);
  /// The rows that a constant index or a slice stands for, among this many.
  Portion rows_at(const syntax::Expression& position, std::size_t rows, const Context& context);
  /// `function(argument)`, as if it were written at `name`.
  Value call(const Range& name, const Symbol& function, const Value& argument, const Context& context);

  /// By name, the size of the argument in the first call of each pending network.
  [[nodiscard]] const std::map<std::string, int>& pending_inputs() const { return pending_inputs_; }

 private:
  /// The text being expanded: the user's expression, or the body of a function or a `let`.
  struct Frame {
    const Scope* scope = nullptr;
    Viewpoint viewpoint;
    /// In the standard library, the user's call; its errors and origins are put there.
    const Range* caller = nullptr;
  };

  /// The value of a `let` for the inputs it was last expanded with.
  struct Expansion {
    std::vector<NodeId> inputs;
    Value value;
  };

  Value evaluate(const syntax::Expression& expression, const Frame& frame);
  Value evaluate_name(const Range& name, const Frame& frame);
  Value evaluate_list(const syntax::Expression& list, const Frame& frame);
  Value evaluate_chain(const syntax::Expression& chain, const Frame& frame);
  Value evaluate_connectives(const syntax::Expression& chain, const Frame& frame);
  Value evaluate_index(const syntax::Expression& index, const Frame& frame);
  Value evaluate_conditional(const syntax::Expression& conditional, const Frame& frame);
  Value evaluate_comprehension(const syntax::Expression& list, const Frame& frame);
  Value evaluate_within(const syntax::Expression& within, const Frame& frame);
  bool means_rows(const syntax::Expression& within, const Value& subject, const Value& box,
                  const Frame& frame);
  Portion evaluate_slice(const syntax::Expression& slice, std::size_t rows, const Frame& frame);
  std::int64_t evaluate_whole(const syntax::Expression& expression, const Frame& frame,
                              std::string_view subject);
  NodeId evaluate_condition(const syntax::Expression& expression, const Frame& frame,
                            std::string_view weakener);
  std::vector<Value> evaluate_operands(const syntax::Expression& expression, const Frame& frame);
  std::vector<Value> unpack(const syntax::Binding& binding, Value whole);
  Value read(const Symbol& symbol);
  Value expand_let(const Symbol& let);
  Value invoke(const Range& call, const Symbol& callee, std::span<const Value> arguments, const Frame& frame);
  Value expand_function(const Range& call, const Symbol& function, std::span<const Value> arguments,
                        const Frame& frame);
  Value run_network(const Symbol& network, const Value& argument);
  void require_allowed(const Range& name, const Symbol* symbol, Traits traits) const;
  void locate(const Range& range, const Frame& frame);

  GraphBuilder& builder_;
  Globals& globals_;
  Diagnostics& diagnostics_;
  Context context_;
  int depth_ = 0;
  std::unordered_map<const Symbol*, Expansion> expansions_;
  std::map<std::string, int> pending_inputs_;
};

}  // namespace nncs
