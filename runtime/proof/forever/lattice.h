#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <set>
#include <vector>

#include "runtime/proof/loop/branch.h"
#include "runtime/proof/loop/scenario.h"

namespace nncs {

struct BoxOrder {
  bool operator()(const Box& a, const Box& b) const {
    return std::ranges::lexicographical_compare(
        a, b, [](Interval x, Interval y) { return x.lo < y.lo || (x.lo == y.lo && x.hi < y.hi); });
  }
};

/// Cuts some of a set's rows into equal sides. A cell has one side for each of them, and then one for each
/// surface of the events, which is a point: the `Signs` that its members may have there.
struct Lattice {
  struct Axis {
    std::size_t row = 0;
    double origin = 0;
    double pitch = 1;
    bool modal = false;  ///< A single value has a side of its own.

    /// Appends sides that together hold the range. False if that takes more than `most`.
    bool cut(Interval range, std::size_t most, std::vector<Interval>& sides) const;
  };
  std::vector<Axis> axes;
  /// Per surface, the `Signs` of its sides. Each sign is in one of them.
  std::vector<std::vector<Signs>> regions;
  int halvings = 0;            ///< Of a set, so that it touches fewer cells than its box does.
  std::size_t most_cells = 1;  ///< Under one box.

  /// A square matrix that takes the way from a set's centre to a cell's into a direction that may part the
  /// two.
  std::function<std::vector<double>(const Lattice&, const Space&, const Set&)> metric;

  /// For the search: the cell of a point of the states, params and inputs, and then of the surfaces' gaps.
  [[nodiscard]] std::optional<Box> cell_at(std::span<const double> values) const;
};

/// Cells that together hold some sets.
class Footprint {
 public:
  enum class Standing : std::uint8_t { known, fresh, barred };
  using Register = std::function<Standing(const Box&)>;

  /// At most `allowance` of the cells may be fresh.
  Footprint(const Lattice& lattice, Register standing, std::size_t allowance)
      : lattice_(lattice), standing_(std::move(standing)), allowance_(allowance) {}

  /// False, and of no further use, if the branch does not fit.
  [[nodiscard]] bool add(Space& space, const Branch& branch);

  [[nodiscard]] const std::set<Box, BoxOrder>& cells() const { return cells_; }
  [[nodiscard]] std::size_t fresh() const { return fresh_; }

 private:
  bool add(Space& space, const Set& set, int halvings);
  bool take_box(Space& space, const Set& set, std::size_t allowance);
  bool misses(Space& space, const Set& set, const Box& cell, std::vector<double>& metric);
  [[nodiscard]] std::optional<int> coordinate_to_halve(const Space& space, const Set& set) const;

  const Lattice& lattice_;
  Register standing_;
  std::size_t allowance_;
  std::span<const Signs> signs_;  ///< Of the branch in hand.
  std::set<Box, BoxOrder> cells_;
  std::size_t fresh_ = 0;
  std::optional<Rows> scratch_;
  std::vector<Term> terms_;
};

}  // namespace nncs
