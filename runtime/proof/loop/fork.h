#pragma once

#include <optional>
#include <vector>

#include "runtime/proof/loop/branch.h"
#include "runtime/proof/loop/workspace.h"

namespace nncs {

/// An expression that may be undefined or needs a fork, and the evaluation that has found that.
struct Snag {
  Evaluator* evaluator;
  Evaluation::Status status;
  NodeId node;
};

inline std::optional<Snag> snag_in(Evaluator& evaluator, const Evaluation& value) {
  return value.defined() ? std::nullopt : std::optional(Snag{&evaluator, value.status, value.culprit});
}

/// Replaces a branch by one for each way that the snag's node may go, each contracted to where it does.
/// False, with nothing changed, if that would make too many.
bool fork(Workspace& room, std::vector<Branch>& branches, std::size_t index, const Snag& snag);

/// Replaces a branch by its halves, if the guide asks for that and there is room for them.
bool halve(Workspace& room, std::vector<Branch>& branches, std::size_t index, NodeId undefined);

}  // namespace nncs
