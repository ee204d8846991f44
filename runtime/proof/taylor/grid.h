#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "runtime/proof/taylor/set.h"

namespace nncs {

/// Sorts overlapping sets into boxes, and encloses what falls into each box in one new set, a cell. The cells
/// hold all that the sets held.
class Grid {
 public:
  /// A set as a zonotope in the grid's rows.
  struct Member {
    std::vector<double> centre;
    std::vector<double> terms;  ///< [term][row]; the pivots come first, and the radii are terms too.
    std::size_t pivots = 0;
    /// [pivot][row]: a direction along which only that pivot's term moves the set, as far as that can be had.
    std::vector<double> normals;
  };

  /// The parts of some members that lie in one box.
  struct Region {
    std::vector<std::uint32_t> members;
    /// Per part, a box of its rows and then the values left to its pivots: twice `size()` entries.
    std::vector<Interval> parts;
    std::vector<Interval> hull;
  };

  /// The rows in the order in which a cell is built, each leaning on those before it.
  struct Shear {
    std::vector<std::size_t> order;
    std::vector<double> slopes;  ///< [place in the order][earlier place]
  };

  /// `rows` are those of the sets that the grid works in. They must be bounded.
  explicit Grid(std::vector<std::size_t> rows) : rows_(std::move(rows)) {}

  [[nodiscard]] std::size_t size() const { return rows_.size(); }
  [[nodiscard]] const std::vector<std::size_t>& rows() const { return rows_; }
  [[nodiscard]] const std::vector<Member>& members() const { return members_; }
  [[nodiscard]] const std::vector<Region>& regions() const { return regions_; }

  /// Adds a set to the last region, or to a new one.
  void add(Space& space, const Set& set, bool new_region);
  /// Leaves what lies at or below `at` in a region's place, and appends the rest. Either may be empty.
  void cut(std::size_t region, std::size_t row, double at);
  /// Encloses a region's contents along a direction.
  [[nodiscard]] Interval along(const Region& region, std::span<const double> direction) const;
  /// Writes the grid's rows of a region's cell, in fresh variables and symbols.
  void draw(Space& space, const Region& region, const Shear& shear, Set& cell) const;

  double work = 0;

 private:
  /// What the members' own numbers prove.
  struct Proved {
    std::vector<UpperBound> sizes;  ///< Per row, of the centre and all terms.
    std::vector<UpperBound> rests;  ///< Per row, of the terms that are not pivots, with rounding.
    std::vector<Interval> offsets;  ///< A pivot's value is its normal times the rows, plus this.
  };

  bool narrow(std::uint32_t member, Interval* part) const;
  void take(Region& region, std::uint32_t member, const Interval* part) const;
  [[nodiscard]] Interval along(std::uint32_t member, const Interval* part,
                               std::span<const double> direction) const;

  std::vector<std::size_t> rows_;
  std::vector<Member> members_;
  std::vector<Proved> proved_;
  std::vector<Region> regions_;
};

}  // namespace nncs
