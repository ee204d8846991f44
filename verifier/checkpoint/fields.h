#pragma once

#include <cereal/archives/portable_binary.hpp>
#include <cereal/types/array.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/vector.hpp>

#include "model/fields.h"
#include "runtime/proof/ledger/ledger.h"
#include "verifier/checkpoint/identity.h"

// The state of an analysis, for cereal. These lists are the checkpoint format of docs/clusters.md: a field
// that a released format lacks goes through `since_format`, as `Scenario::readings` does.
// `Doubt` is left to the includer, because its node number means something within one build only.

namespace nncs {

inline constexpr std::uint32_t checkpoint_format = 2;

/// Reads a checkpoint of any format up to the present one. Every portable input archive must be one of these.
struct CheckpointReader : cereal::PortableBinaryInputArchive {
  using PortableBinaryInputArchive::PortableBinaryInputArchive;
  std::uint32_t format = checkpoint_format;
};

/// Fields that came with a format. Read from an earlier one, they keep their default values.
template <class Archive, class... Fields>
void since_format(std::uint32_t format, Archive& archive, Fields&... fields) {
  if constexpr (std::is_same_v<Archive, cereal::PortableBinaryInputArchive>) {
    if (static_cast<CheckpointReader&>(archive).format < format) return;
  }
  archive(fields...);
}

NNCS_FIELDS(Method, full, split, order, symbols, tolerance, fit)
NNCS_FIELDS(Identity, model, method)

template <class Archive>
void serialize(Archive& archive, Precision& value) {
  auto& [order, level, cover] = value;
  archive(order, level);
  since_format(2, archive, cover);
}
NNCS_FIELDS(Aim, open, doubt)
NNCS_FIELDS(Slab, entry, weights, range)
template <class Archive>
void serialize(Archive& archive, Piece& piece) {
  auto& [start, aims, depth, hints, is_scout, slabs] = piece;
  auto& [precision, tries, landmark, looseness, looseness_period, cost, upright, haste] = hints;
  archive(start, aims, precision, depth, tries, landmark, looseness, looseness_period, cost);
  since_format(2, archive, is_scout, slabs, upright, haste);
}
template <class Archive>
void serialize(Archive& archive, Scenario& scenario) {
  auto& [start, segments, disturbances, readings] = scenario;
  archive(start, segments, disturbances);
  since_format(2, archive, readings);
}
NNCS_FIELDS(Counterexample, scenario, time)
NNCS_FIELDS(Tube, samples, slots)
template <class Archive>
void serialize(Archive& archive, Leaf& value) {
  auto& [start, proved, order, level, cover, slabs, walls] = value;  // Only a result has walls.
  archive(start, proved, order, level);
  since_format(2, archive, cover, slabs);
}
template <class Archive>
void serialize(Archive& archive, SpecTally& value) {
  auto& [share_proved, margin, counterexample, found_in, given_up, given_up_on, scouted] = value;
  archive(share_proved, margin, counterexample, found_in, given_up, given_up_on);
  since_format(2, archive, scouted);
}
NNCS_FIELDS(Ledger::Entry, piece, reported, next, work)
template <class Archive>
void serialize(Archive& archive, Ledger& value) {
  auto& [wave, waiting, specs, tries, work, work_limit, finished, highest_order, whole, parts, keep_leaves,
         leaves, scout, scouted_with, horizon_scouted, horizon_given_up, piloted, slanted, may_be_vacuous] =
      value;
  archive(wave, waiting, specs, tries, work, work_limit, finished, highest_order, whole, parts, keep_leaves,
          leaves);
  since_format(2, archive, scout, scouted_with, horizon_scouted, horizon_given_up, piloted, slanted);
}

}  // namespace nncs
