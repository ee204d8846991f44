#pragma once

#include <cereal/types/array.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/vector.hpp>

#include "model/fields.h"
#include "runtime/proof/ledger/ledger.h"
#include "verifier/checkpoint/identity.h"

// The state of an analysis, for cereal. These lists are the checkpoint format of docs/clusters.md: once a
// version is released, a change here needs a new version and a reader for the old one.
// `Doubt` is left to the includer, because its node number means something within one build only.

namespace nncs {

NNCS_FIELDS(Method, full, split, order, symbols, tolerance, fit)
NNCS_FIELDS(Identity, model, method)

NNCS_FIELDS(Precision, order, level)
NNCS_FIELDS(Aim, open, doubt)
template <class Archive>
void serialize(Archive& archive, Piece& piece) {
  auto& [start, aims, depth, hints] = piece;
  auto& [precision, tries, landmark, looseness, looseness_period, cost] = hints;
  archive(start, aims, precision, depth, tries, landmark, looseness, looseness_period, cost);
}
NNCS_FIELDS(Scenario, start, segments, disturbances)
NNCS_FIELDS(Counterexample, scenario, time)
NNCS_FIELDS(Tube, samples, slots)
NNCS_FIELDS(Leaf, start, proved, order, level)
NNCS_FIELDS(SpecTally, share_proved, margin, counterexample, found_in, given_up, given_up_on)
NNCS_FIELDS(Ledger::Entry, piece, reported, next, work)
NNCS_FIELDS(Ledger, wave, waiting, specs, tries, work, work_limit, finished, highest_order, whole, parts,
            keep_leaves, leaves)

}  // namespace nncs
