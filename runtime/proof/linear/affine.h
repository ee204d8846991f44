#pragma once

#include <optional>
#include <span>
#include <vector>

#include "model/model.h"
#include "runtime/proof/arithmetic/interval.h"

namespace nncs {

/// A sum of few leaves, each times a constant. Its coordinates are the states, the params and then the time.
struct AffineForm {
  using Entries = std::vector<std::pair<std::uint32_t, Interval>>;
  Entries coordinates;
  Entries disturbances;
  Interval constant;
};

/// Per node: whether it is affine in the states, params, disturbances and the time.
std::vector<bool> affine_nodes(const Model& model);

/// Of a sum of such nodes, each with a weight. It takes time in proportion to the nodes below them.
AffineForm affine_form(const Model& model, std::span<const std::pair<NodeId, Interval>> terms);

/// The plant z' = A z + B w + c, with the horizon as its unit of time and each w scaled to [-1, 1].
struct AffinePlant {
  struct Equation {
    using Entries = std::vector<std::pair<std::uint32_t, double>>;
    Entries a;
    Entries b;
    double c = 0;
    /// Sums over the row of A, and over that of B and c: of the entries' sizes, and of their errors.
    UpperBound size;
    UpperBound error;
    UpperBound force;
    UpperBound force_error;
  };
  std::vector<Equation> equations;
  /// The logarithmic norm of A: the largest entry of a solution of z' = A z grows no faster than this.
  double growth = -infinity;

  /// Of an open loop that starts from a box and has an end.
  static std::optional<AffinePlant> of(const Model& model);
};

}  // namespace nncs
