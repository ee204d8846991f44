#pragma once

#include "runtime/proof/forever/barrier.h"
#include "runtime/proof/ledger/piece.h"
#include "runtime/proof/linear/superposition.h"

namespace nncs {

/// One try at a piece. Its report closes an aim only by a proof, and what comes next covers the piece.
class Trial {
 public:
  /// Encloses the piece. With `full`, getting to the horizon is an aim too.
  Trial(ClosedLoop& loop, const Piece& piece, bool full, int slots, Guide& guide);
  /// The same by superposition.
  Trial(Superposition& linear, const Piece& piece, bool full, int slots, const Superposition::Effort& effort);
  /// The same by walls.
  Trial(const Barrier& barrier, const Piece& piece, bool full, int slots, const Barrier::Effort& effort);

  /// The specs that were open, and what the enclosure found of each.
  [[nodiscard]] const std::vector<std::size_t>& specs() const { return specs_; }
  [[nodiscard]] const Findings& findings() const { return findings_; }
  /// The piece with the aims that are neither proved nor refuted.
  [[nodiscard]] const Piece& left() const { return left_; }

  /// Whether this scenario is proved to break the spec.
  bool refute(const Scenario& scenario, std::size_t spec, Guide& guide);
  bool refute(const Scenario& scenario, std::size_t spec, const Superposition::Effort& effort);
  void spend(double work) { report_.work += work; }

  /// Has the piece cut along a slab with this entry and these weights from now on.
  void lean(const Slab& slab) { left_.lean(slab.entry, slab.weights); }
  /// If this is the whole set: has what is open tried by a scout as well.
  void send_scout(const Hints& hints);

  // The ways to end.
  PieceReport give_up() &&;
  /// With `full`, the piece is to be enclosed to the horizon again even if it has been.
  PieceReport retry(const Hints& hints, bool full = false) &&;
  /// Along each of these entries in turn.
  PieceReport halve(std::span<const std::size_t> entries, const Hints& hints) &&;

 private:
  explicit Trial(const Piece& piece);
  void take(Findings findings, bool full);
  bool take(std::optional<Refutation> proof, std::size_t spec);

  ClosedLoop* loop_ = nullptr;
  const Superposition* linear_ = nullptr;
  std::vector<std::size_t> specs_;
  Findings findings_;
  PieceReport report_;
  Piece left_;
};

}  // namespace nncs
