#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "model/graph.h"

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
};

/// The time-derivative pass. Sums of products become one rule; what does not move drops out of sums.
SeriesProgram derive_series(const Graph& graph, const std::vector<NodeId>& roots, std::size_t states);

}  // namespace nncs
