#pragma once

#include "runtime/proof/network/kinks.h"

namespace nncs {

/// A box of y, over which each reading lies within `offsets` + `slopes` y, and within `ranges`.
struct Tile {
  std::vector<Interval> box;
  std::vector<Interval> offsets;
  std::vector<double> slopes;  ///< [reading][coordinate]
  std::vector<Interval> ranges;
  /// Empty, or a direction in which the set goes no further than `reach`.
  std::vector<double> fence;
  double reach = 0;
  std::shared_ptr<const Kinks> kinks;  ///< Null unless the network is piecewise linear.
  std::vector<double> blame;           ///< Empty, or each coordinate's part in the offsets' widths.

  /// Bounds `tilt` times y over the box within the fence, and writes about where that is greatest.
  [[nodiscard]] double furthest(std::span<const double> tilt, double* where) const;
};

inline constexpr std::size_t most_coordinates = 24;

}  // namespace nncs
