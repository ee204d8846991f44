#pragma once

#include <optional>

#include "runtime/proof/ledger/piece.h"
#include "runtime/search/cover/gridding.h"

namespace nncs {

/// The choices of an enclosure that is cut in flight: where its cells meet, and how its noise is cut.
class Flight {
 public:
  /// For the open aims of a piece, or with none for all specs.
  Flight(const Problem& problem, int cover, const Piece* piece, const std::function<bool()>& stop);

  [[nodiscard]] double next_meeting(double from);
  [[nodiscard]] std::optional<int> where_to_cut(const Space& space, const Set& set) const;
  /// Returns how many branches each may become by the next meeting, for the memory to last.
  double regroup(Cover& cover, Bend bend);
  /// At the end of each period.
  void note_period(std::span<const Branch> cells);
  /// The cells are to enter an invariant, but have long stopped shrinking.
  [[nodiscard]] bool is_adrift() const { return is_adrift_; }

 private:
  Flight(const Problem& problem, int cover, const std::vector<bool>& relevant,
         const std::function<bool()>& stop);

  const Problem& problem_;
  int cover_;
  Gridder gridder_;
  std::vector<bool> curved_noise_;
  double noise_share_ = 1;  ///< Of a curved disturbance's interval, for one branch.
  std::uint64_t periods_ = 0;
  std::vector<double>
      widths_;  ///< Per state, summed over the cells, when the periods were last a power of two.
  bool is_adrift_ = false;
};

}  // namespace nncs
