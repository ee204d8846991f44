#pragma once

#include <istream>
#include <optional>
#include <string>
#include <vector>

#include "runtime/proof/ledger/ledger.h"
#include "runtime/proof/loop/problem.h"
#include "verifier/checkpoint/identity.h"

namespace nncs {

/// What a checkpoint holds besides the identity of its analysis.
struct SavedRun {
  double allowance = 0;        ///< The work that the model's `effort` setting allowed.
  bool out_of_effort = false;  ///< The run ended on its limit.
  Ledger ledger;
};

/// The bytes of the checkpoints of one analysis; docs/clusters.md describes them.
class CheckpointFormat {
 public:
  CheckpointFormat(const Problem& problem, const AnalysisOptions& options);

  [[nodiscard]] std::string encode(const SavedRun& run) const;
  /// Throws an `InputError` that says why the file is none of this analysis, to follow the file's name.
  /// Gives nothing for a checkpoint of this analysis whose proofs do not hold for the present model.
  [[nodiscard]] std::optional<SavedRun> decode(std::istream& file) const;

 private:
  const Model& model_;
  Identity identity_;
  std::vector<Digest> nodes_;  ///< Stand for the nodes that doubts name.
};

}  // namespace nncs
