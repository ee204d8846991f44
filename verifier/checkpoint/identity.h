#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "runtime/analysis/analysis.h"

namespace nncs {

/// A name-based UUID (version 5, so SHA-1). It tells things apart that differ by accident, not by design.
using Digest = std::array<std::uint8_t, 16>;

/// The options and settings that steer an analysis, apart from how long it may take.
struct Method {
  bool full = false;
  bool split = true;
  std::optional<int> order;
  std::optional<int> symbols;
  std::optional<double> tolerance;
  FitFamily fit = FitFamily::minimax;
  bool operator==(const Method&) const = default;
};

/// Analyses with equal identities can share their pieces.
struct Identity {
  /// Of what the model means. Paths, names, comments, observables and the numbering of nodes play no part.
  Digest model{};
  Method method;
  bool operator==(const Identity&) const = default;
};

Identity identity_of(const Model& model, const AnalysisOptions& options);

/// The `Identity::model` of format 1, whose proofs did not use the exact times of a window.
Digest digest_without_times(const Model& model);

/// The `Identity::model` that the first release gave the same spec. Where it is not the present one, proofs
/// stored under it may be those of a faulty model or of another problem.
Digest first_release_digest(const Model& model);

/// Per node of a graph over the model's variables and networks, a digest of the expression that it computes.
std::vector<Digest> node_digests(const Graph& graph, const Model& model);

}  // namespace nncs
