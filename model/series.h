#pragma once

#include <cstdint>
#include <limits>
#include <span>
#include <vector>

#include "model/model.h"

namespace nncs {

inline constexpr NodeId no_node = std::numeric_limits<NodeId>::max();

/// One summand of the k-th Taylor coefficient (k >= 1) of a node, before its weight.
struct SeriesTerm {
  enum class Kind : std::uint8_t {
    linear,   ///< a[k]
    scaled,   ///< a[k] b[0], for a `b` that does not move
    product,  ///< the sum of a[j] b[k - j] over 0 <= j <= k
    chain,    ///< the sum of (j / k) a[j] b[k - j] over 1 <= j <= k, since y' = b a'
  };
  Kind kind = Kind::linear;
  NodeId a = 0;
  NodeId b = no_node;
  /// The weight is the product of these constant nodes, negated if `negative`. A kink or a choice has a
  /// linear term per moving operand, and a square root one before its chain term; the analysis sets their
  /// weights anew for each step.
  std::vector<NodeId> factors;
  bool negative = false;
};

struct SeriesRule {
  NodeId node = 0;
  std::uint32_t first_term = 0;
  std::uint32_t last_term = 0;  ///< Excluded.
};

/// A node that has no recurrence: a network's output, or something that may jump. For each step, a linear
/// function of the moving leaves behind it stands in for it. Its rule has one term for each of `leaves`.
struct OpaqueNode {
  NodeId node = 0;
  /// The last is a disturbance of its own, numbered after the model's, for the error of that function.
  std::vector<NodeId> leaves;
};

/// A constant matrix times a vector. Each coefficient of the outputs is that matrix times the operands'.
struct MatrixProduct {
  NodeId call = 0;
  const Layer* layer = nullptr;
  std::vector<NodeId> outputs;  ///< In the order of their rules, which have no terms.
};

/// How the Taylor coefficients of some expressions follow from those of their moving leaves: the states, the
/// time, the disturbances, or an activation's argument.
struct SeriesProgram {
  Graph graph;  ///< The source graph, then the nodes that derivatives need.
  std::vector<NodeId> roots;
  std::vector<bool> moving;
  std::vector<SeriesRule> rules;  ///< Coefficient k of a node needs that of earlier rules only.
  std::vector<SeriesTerm> terms;
  /// Per node, the extra node that its rule reads: a derivative, or a divisor's reciprocal.
  std::vector<NodeId> companion;
  /// The nodes whose coefficients are stored, states first and in order, and each node's place among them.
  std::vector<NodeId> stored;
  std::vector<std::uint32_t> slot;

  std::vector<OpaqueNode> opaque;
  std::vector<bool> is_opaque;  ///< Per node.
  bool switches = false;        ///< The roots may jump as the leaves move.
  std::vector<MatrixProduct> products;

  /// The product that a node is an output of, if any.
  [[nodiscard]] const MatrixProduct* product_of(NodeId id) const;
  /// The nodes whose coefficients make up those of a node; a choice's condition or index is none of them.
  [[nodiscard]] std::span<const NodeId> value_operands(NodeId id) const;
};

/// The time-derivative pass. Sums of products become one rule; what does not move drops out of sums.
SeriesProgram derive_series(const Graph& graph, const std::vector<NodeId>& roots, std::size_t states);

/// The same for a model's plant, with no roots if that is discrete. The model must outlive the result.
SeriesProgram derive_series(const Model& model);
/// Its `switches`, which for most models takes no deriving.
bool plant_switches(const Model& model);

}  // namespace nncs
