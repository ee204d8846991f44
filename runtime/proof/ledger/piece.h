#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "runtime/proof/loop/task.h"

// The unit of work of an analysis. These are plain data, so that they can be stored or sent elsewhere.

namespace nncs {

/// A piece has one aim for each spec and a last one, to be enclosed up to the horizon.
struct Aim {
  bool open = false;  ///< Not yet proved on this piece.
  Doubt doubt;        ///< Why the last try failed.
};

/// How much one enclosure may spend on being tight.
struct Precision {
  int order = 1;
  int level =
      0;  ///< Each keeps more symbols and branches, takes finer steps, and bounds networks over more tiles.
  int cover = 0;  ///< If not 0, the set is cut in flight into about 2^cover cells.
  auto operator<=>(const Precision&) const = default;
};
inline constexpr int max_level = 4;
inline constexpr int max_cover = 14;

/// What the search remembers of a piece. No proof rests on it.
struct Hints {
  Precision precision;
  int tries = 0;   ///< Earlier enclosures of this same box.
  Doubt landmark;  ///< The earliest doubt at the last review of progress.
  /// While a higher order is on trial: the looseness that the lower one had at the end of this period.
  double looseness = 0;
  std::int64_t looseness_period = 0;
  double cost = 0;       ///< The work of the last try.
  bool upright = false;  ///< The piece is enclosed and halved as its box, whatever slabs it has.
  /// The halves of a piece that diverges before this time would mostly fail too, so it is cut twice.
  double haste = 0;
};

/// A box of starts, and what is left to prove on it.
struct Piece {
  Box start;
  std::vector<Aim> aims;
  int depth = 0;  ///< Bisections so far. Without slabs, it is 2^-depth of the initial set.
  Hints hints;
  /// It is the whole initial set once more, tried in another way beside the pieces that tile it. What it
  /// proves holds for all of them, and where it fails nothing is lost.
  bool is_scout = false;
  std::vector<Slab> slabs;  ///< Of the box, only what lies in all of these belongs to the piece.

  /// Adds a slab that holds all of the piece. Cuts of its entry halve that slab from now on.
  void lean(std::size_t entry, std::vector<double> weights);
  /// The slabs that it is enclosed with.
  [[nodiscard]] std::span<const Slab> leaning() const {
    return std::span(slabs).first(hints.upright ? 0 : slabs.size());
  }
  /// What a cut of this entry halves.
  [[nodiscard]] Interval side(std::size_t entry) const;
  /// Together they hold the piece. One that is empty may be left out.
  [[nodiscard]] std::vector<Piece> halves(std::size_t entry) const;

  /// A scout with no cover tries a `Barrier`.
  [[nodiscard]] bool is_walled() const { return is_scout && hints.precision.cover == 0; }
  [[nodiscard]] bool is_open() const { return std::ranges::any_of(aims, &Aim::open); }
  /// Of those that are open.
  [[nodiscard]] Doubt earliest_doubt() const {
    Doubt earliest;
    for (const Aim& aim : aims) {
      if (aim.open && (!earliest || aim.doubt.time < earliest.time)) earliest = aim.doubt;
    }
    return earliest;
  }
};

struct AimReport {
  bool proved = false;
  double margin = 0;  ///< Of the proof or of the counterexample.
  std::optional<Counterexample> counterexample;
};

/// What came of one try at a piece.
struct PieceReport {
  Piece piece;  ///< With its aims brought up to date.
  std::vector<AimReport> aims;
  /// What to try next: its halves, or itself at a higher precision. With none, what is still open is given
  /// up.
  std::vector<Piece> next;
  std::optional<Piece> scout;
  Tube tube;  ///< Kept for the whole initial set and for pieces with nothing next.
  double work = 0;
  bool stopped = false;  ///< The try was cut short and says nothing.
  double share = 0;      ///< Of the initial set, for display.
};

}  // namespace nncs
