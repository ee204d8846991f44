#pragma once

#include "runtime/proof/ledger/piece.h"
#include "runtime/proof/loop/closed_loop.h"

namespace nncs {

/// One try at a piece. Its report closes an aim only by a proof, and what comes next covers the piece.
class Trial {
 public:
  /// Encloses the piece. With `full`, getting to the horizon is an aim too.
  Trial(ClosedLoop& loop, const Piece& piece, bool full, int slots, Guide& guide);

  /// The specs that were open, and what the enclosure found of each.
  [[nodiscard]] const std::vector<std::size_t>& specs() const { return specs_; }
  [[nodiscard]] const Findings& findings() const { return findings_; }
  /// The piece with the aims that are neither proved nor refuted.
  [[nodiscard]] const Piece& left() const { return left_; }

  /// Whether this scenario is proved to break the spec.
  bool refute(const Scenario& scenario, std::size_t spec, Guide& guide);
  void spend(double work) { report_.work += work; }

  /// If this is the whole set: has what is open tried by a scout as well.
  void send_scout(const Hints& hints);

  // The ways to end.
  PieceReport give_up() &&;
  /// With `full`, the piece is to be enclosed to the horizon again even if it has been.
  PieceReport retry(const Hints& hints, bool full = false) &&;
  PieceReport halve(std::size_t entry, const Hints& hints) &&;

 private:
  ClosedLoop& loop_;
  std::vector<std::size_t> specs_;
  Findings findings_;
  PieceReport report_;
  Piece left_;
};

}  // namespace nncs
