#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "runtime/proof/ledger/piece.h"
#include "runtime/proof/ledger/result.h"

namespace nncs {

/// What is known of one spec over the pieces that are finished.
struct SpecTally {
  double share_proved = 0;  ///< For display: it may round to 1 while a piece is still open.
  std::optional<double> margin;
  std::optional<Counterexample> counterexample;
  std::int64_t found_in = 0;  ///< The number of the try that found it; the lowest is kept.
  Doubt given_up;             ///< The earliest doubt on a piece that was given up,
  Box given_up_on;            ///< and that piece.
  bool scouted = false;       ///< A scout has proved it, so that no piece matters.
};

Leaf leaf_of(const Piece& piece, bool proved);

/// The whole state of an analysis, as plain data. Pieces are tried in waves. A wave's pieces are fixed before
/// it starts and its reports commute, so the course of an analysis does not depend on who runs what, or when.
/// At any moment the finished pieces, the unreported ones of the wave and the waiting ones tile the initial
/// set, scouts apart.
struct Ledger {
  struct Entry {
    Piece piece;
    bool reported = false;
    std::vector<Piece> next;
    double work = 0;
  };

  std::vector<Entry> wave;
  std::vector<Piece> waiting;
  std::vector<SpecTally> specs;
  std::int64_t tries = 0;  ///< Before this wave.
  double work = 0;         ///< Before this wave.
  double work_limit = 0;
  std::int64_t finished = 0;
  int highest_order = 0;
  Tube whole;                 ///< From enclosures of the whole initial set.
  std::optional<Tube> parts;  ///< The hull of the finished pieces' tubes.
  bool keep_leaves = false;
  std::vector<Leaf> leaves;
  std::optional<Piece> scout;  ///< Waiting.
  /// The precision of the last scout that proved something, and whether one has got to the horizon.
  std::optional<Precision> scouted_with;
  bool horizon_scouted = false;
  bool horizon_given_up = false;  ///< On some piece.
  bool piloted = false;           ///< The search has compared its orders. No proof rests on this.
  bool slanted = false;           ///< Likewise the directions of its cuts.
  /// No start is known to satisfy the assumptions. Each analysis finds this out anew.
  bool may_be_vacuous = false;

  /// Enters the report on `wave[index]`.
  void enter(std::size_t index, PieceReport report);
  /// Once all of a wave is reported: has what replaces its pieces wait.
  void close_wave();
  /// Moves the newest waiting piece into the wave, or finishes it if counterexamples have left it no aim.
  void admit();
  /// The same for the scout.
  void admit_scout();
  /// Replaces the waiting pieces by one that holds them all, with the last one's hints.
  void join_waiting();
  /// Whether the rest of the wave can change no verdict.
  [[nodiscard]] bool all_violated() const;
  /// The pieces that are neither finished nor replaced, without scouts.
  [[nodiscard]] std::vector<const Piece*> unfinished() const;
  [[nodiscard]] Verdict verdict(std::size_t spec) const;
  /// Holds every trajectory from the initial set.
  [[nodiscard]] Tube tube() const;

 private:
  void finish(const Piece& piece, Tube tube);
  void enter_scout(const Piece& piece, PieceReport& report);
  void drop_settled_aims(Piece& piece) const;
};

}  // namespace nncs
