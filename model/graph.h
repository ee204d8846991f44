#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "model/number.h"

namespace nncs {

using NodeId = std::uint32_t;

/// What a node computes. Values are real scalars unless marked as conditions.
enum class Op : std::uint8_t {
  // Leaves. `index` picks the constant or the variable.
  constant,
  state,
  param,
  input,  ///< The value held; in the controller, the value before this sample.
  disturbance,
  time,
  step,
  argument,  ///< The one argument of an activation.

  // Arithmetic. Whole powers are chains of `square` and `mul`.
  add,
  sub,
  mul,
  div,
  neg,
  square,

  // Smooth inside their domains.
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  exp,
  log,
  sqrt,
  tanh,
  sigmoid,
  erf,

  // Continuous, with a kink.
  relu,
  abs,
  min,
  max,

  atan2,  ///< The angle of the point (args[1], args[0]), in (-pi, pi].

  // Conditions. `both` and `either` read their second operand only if the first leaves the answer open.
  truth,  ///< True if `index` is 1, false if it is 0.
  less,
  less_equal,
  equal,
  both,
  either,
  negation,

  // Choices. Only the chosen operand is evaluated, so only it can leave a function's domain.
  select,  ///< args = {condition, value if it holds, value otherwise}.
  argmax,  ///< The position of the first largest of args.
  lookup,  ///< args[1 + args[0]]; undefined unless args[0] is a whole number in range.
  floor,

  rate,  ///< The time derivative of its operand. The frontend replaces each, so no model has one.

  /// Runs network `index` on args. Read only by `output` nodes. With twice as many args as it has inputs, the
  /// second half are their rates of change, and the outputs are followed by theirs.
  network,
  output,  ///< Entry `index` of the `network` node args[0].
};

struct Node {
  Op op = Op::constant;
  std::uint32_t index = 0;
  std::vector<NodeId> args;  ///< All smaller than this node's own id.
  std::uint32_t origin = 0;  ///< Index into `Model::origins`; 0 if the node has no place in a spec.
};

/// Expressions with their common parts shared, operands before their users.
struct Graph {
  std::vector<Node> nodes;
  std::vector<Number> constants;

  NodeId add(Op op, std::vector<NodeId> args = {}, std::uint32_t index = 0, std::uint32_t origin = 0);
  NodeId add(const Number& constant);
};

std::string_view name_of(Op op);

inline bool is_leaf(Op op) { return op <= Op::argument; }
inline bool is_elementary(Op op) { return op >= Op::sin && op <= Op::erf; }
inline bool is_kink(Op op) { return op >= Op::relu && op <= Op::max; }
inline bool is_inequality(Op op) { return op == Op::less || op == Op::less_equal; }
inline bool is_condition(Op op) { return op >= Op::truth && op <= Op::negation; }
inline bool may_jump(Op op) { return op == Op::atan2 || (op >= Op::select && op <= Op::floor); }

/// Marks the nodes that `roots` read, directly or not, and the roots themselves.
std::vector<bool> reachable(const Graph& graph, const std::vector<NodeId>& roots);

/// Whether `roots` read a node of this kind.
bool reads(const Graph& graph, const std::vector<NodeId>& roots, Op op);

}  // namespace nncs
