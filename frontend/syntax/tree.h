#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "frontend/source/source.h"

/// The syntax tree: a spec as it is written, before any name is looked up.
namespace nncs::syntax {

/// A name is its own stretch of the source.
using Name = Range;

enum class Operator : std::uint8_t {
  implies,
  either,
  both,
  less,
  less_equal,
  greater,
  greater_equal,
  equal,
  not_equal,
  add,
  subtract,
  multiply,
  divide,
  power,
};

struct Expression {
  enum class Kind : std::uint8_t {
    number,
    name,
    call,           ///< `word(operands...)`
    list,           ///< `[operands...]`
    index,          ///< `operands[0][operands[1]][operands[2]]...`
    minus,          ///< `-operands[0]`
    negation,       ///< `not operands[0]`
    within,         ///< `operands[0] in operands[1]`
    choices,        ///< `{operands...}`, after `in`
    slice,          ///< `operands[0]:operands[1]`, as an index
    blank,          ///< An end that a slice leaves out.
    conditional,    ///< Pairs of a condition and a value, and then the value otherwise.
    comprehension,  ///< `[operands[0] for word in operands[1]:operands[2]]`
    chain,          ///< Operands joined from left to right; flat, so that a long sum is not a deep tree.
  };
  Kind kind = Kind::number;
  Range range;  ///< With any parentheses around it.
  Range word;   ///< The number, the name or the function called.
  std::vector<Expression> operands;
  std::vector<Operator> operators;  ///< Of a chain: one fewer than its operands.

  [[nodiscard]] bool is_name(std::string_view text) const {
    return kind == Kind::name && word.text() == text;
  }
};

struct Bounds {
  Range range;
  Expression lo;
  Expression hi;
};

/// `name = value` or `[names] = value`.
struct Binding {
  std::vector<Name> names;
  bool unpacks = false;
  Expression value;
  std::vector<std::optional<Expression>> positions;  ///< Per name that is set, the entries meant.
};

struct Statement {
  enum class Kind : std::uint8_t { let, assignment, derivative, next, block, pre, post, cases, arm };
  Kind kind = Kind::block;
  Range head;                       ///< Its first token.
  Binding binding;                  ///< Of the first four kinds.
  std::optional<Expression> guard;  ///< Of an arm other than `otherwise`.
  std::vector<Statement> body;      ///< The statements of a block or an arm; the arms of `cases`.
};

struct Import {
  Range range;
  std::string target;  ///< A path, or a dotted name if `module`.
  bool module = false;
};

struct Constant {
  Name name;
  Expression value;
};

struct Function {
  Name name;
  std::vector<Name> parameters;
  Expression body;
};

struct Variable {
  enum class Role : std::uint8_t { state, param, disturbance, input };
  Role role = Role::state;
  Name name;
  std::optional<Expression> size;
  std::optional<Expression> region;
  std::optional<Expression> value;
};

struct Let {
  Binding binding;
};

struct Field {
  Name name;
  Expression value;
};

struct Layer {
  Range head;
  Expression size;
  Name activation;
  std::vector<Field> fields;
};

struct NetworkFile {
  Name name;
  Range path;  ///< With its quotes.
  std::vector<Name> activations;
  std::vector<Range> outputs;     ///< Likewise.
  std::optional<Name> precision;  ///< After `as`.
};

struct InlineNetwork {
  Name name;
  Expression inputs;
  std::vector<Layer> layers;
};

struct Assumption {
  Range range;
  Expression condition;
};

struct Controller {
  Range head;
  Expression period;
  std::vector<Statement> body;
};

struct Plant {
  Range head;
  std::vector<Statement> body;
};

struct Event {
  Range head;
  Expression condition;
  std::vector<Statement> body;
};

struct Horizon {
  Range head;
  Expression length;
  std::optional<Name> unit;
};

struct Spec {
  Name name;
  std::string text;  ///< After the colon, on one line and without comments.
  std::optional<Range> quantifier;
  Expression condition;
  std::optional<Bounds> window;
  std::optional<Expression> time;  ///< What follows `at`.
  std::optional<Expression> goal;  ///< What follows `until`.
  std::optional<Range> lasting;    ///< An `always` after the quantifier.
};

struct Settings {
  std::vector<Field> fields;
};

using Declaration = std::variant<Import, Constant, Function, Variable, Let, NetworkFile, InlineNetwork,
                                 Assumption, Controller, Plant, Event, Horizon, Spec, Settings>;

/// The text between the quotes of a string.
inline std::string_view unquoted(const Range& string) {
  return string.text().substr(1, string.text().size() - 2);
}

}  // namespace nncs::syntax
