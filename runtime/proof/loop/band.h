#pragma once

#include <vector>

#include "runtime/proof/expression/evaluator.h"

namespace nncs {

/// A condition that is to hold, or to fail.
struct Literal {
  NodeId condition = 0;
  bool holds = true;
  bool operator==(const Literal&) const = default;
};

/// Whether the literal is defined and holds throughout.
bool surely(Evaluator& evaluator, Literal literal);

/// The literals that all hold where this one does, and only there. Empty if there are very many.
std::vector<Literal> conjuncts(const Graph& graph, Literal literal);

/// A condition read as `lo <= value - origin <= hi and others`, where that difference is continuous in time.
/// A trajectory that gets from one side of the band to the other while the others hold meets the condition on
/// the way, so a set can be proved to arrive even if it never does so all at once.
struct Band {
  NodeId value = 0;
  NodeId origin = 0;  ///< `no_node` stands for zero.
  double above = 0;   ///< A greater difference is past the lower end.
  double below = 0;   ///< A smaller one is short of the upper end.
  std::vector<Literal> others;
};

/// Encloses that difference, unless it may be undefined.
std::optional<Interval> position_in(const Band& band, Evaluator& evaluator);

inline constexpr std::size_t max_bands = 16;

/// The ways to read a literal as a band.
std::vector<Band> find_bands(const Model& model, Literal literal);

}  // namespace nncs
