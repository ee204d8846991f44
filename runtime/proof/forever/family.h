#pragma once

#include <map>
#include <optional>
#include <vector>

#include "runtime/proof/forever/lattice.h"
#include "runtime/proof/loop/closed_loop.h"

namespace nncs {

/// The goals that no stretch of time can settle: those that need every instant of an endless window, and both
/// sides of an `eventually always`.
std::vector<Goal> endless_goals(const Model& model);

/// The closed loop from a sample onwards, and from every later one alike, for a limited number of periods.
/// Each endless spec has become a plain one over all of them.
class Onward {
 public:
  Onward(const Model& model, KernelSource& kernels, const Tuning& tuning, std::int64_t first,
         std::int64_t periods);

  const std::vector<Goal> goals;
  const std::vector<bool> patient;  ///< Per goal: it asks nothing of any finite time.
  const std::int64_t from;

  /// The first sample at which a cell stands for a trajectory. An event also compares `step` with the one
  /// before.
  [[nodiscard]] std::int64_t first_arrival() const;

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const std::vector<std::size_t>& rows() const { return rows_; }

 private:
  friend class Family;
  Model model_;
  Problem problem_;
  std::vector<std::size_t> rows_;
  ClosedLoop loop_;
};

/// Chooses where the enclosure from a cell lands. Any choice is sound.
class Lander {
 public:
  virtual ~Lander() = default;

  /// After so many periods: how many new cells a landing may take, if one is to be tried.
  virtual std::optional<std::size_t> allowance(std::int64_t periods, std::span<const Branch> branches) = 0;

  [[nodiscard]] virtual bool avoids(std::size_t cell) const = 0;

  /// This landing replaces any earlier one.
  virtual void note_landing(std::int64_t periods, std::size_t new_cells) = 0;
  [[nodiscard]] virtual bool goes_on() const = 0;
};

/// Cells of one lattice, and where each leads.
class Family {
 public:
  /// Per goal, its margin if it is proved.
  using Margins = std::vector<std::optional<double>>;

  /// Each trajectory from a cell is, one or more periods later, in one of some cells.
  class Passage {
   public:
    [[nodiscard]] bool landed() const { return !landing_.empty(); }
    [[nodiscard]] bool proves(std::size_t goal) const { return landed() && margins_[goal]; }
    double work = 0;

   private:
    friend class Family;
    std::size_t cell_ = 0;
    std::set<Box, BoxOrder> landing_;
    Margins margins_;  ///< On the way.
    Box extent_;
  };

  /// The lattice must have an axis for each of the loop's rows, in their order. Its regions are filled in.
  Family(Onward& onward, Lattice lattice);

  [[nodiscard]] const Lattice& lattice() const { return lattice_; }
  [[nodiscard]] std::size_t size() const { return cells_.size(); }
  [[nodiscard]] const Box& box(std::size_t cell) const { return cells_[cell].box; }
  /// Of a cell that has been followed: a box of the states, params and inputs that holds its members, if it
  /// has any.
  [[nodiscard]] const Box& extent(std::size_t cell) const { return cells_[cell].extent; }
  [[nodiscard]] std::span<const std::uint32_t> next(std::size_t cell) const { return cells_[cell].next; }

  /// Returns its number, whether it is new or not.
  std::size_t add(const Box& box);

  /// Several threads may call this at once.
  [[nodiscard]] Passage follow(std::size_t cell, Guide& guide, Lander& lander) const;

  /// Adds the cells that a passage of this family lands in. It replaces any earlier one from its cell.
  void enter(Passage passage);

  /// The cells from which a goal holds for all time, and its margin there.
  struct Security {
    std::vector<bool> cells;
    double margin = infinity;
  };
  [[nodiscard]] Security secure(std::size_t goal) const;

  [[nodiscard]] const Onward& onward() const { return *onward_; }

 private:
  struct Cell {
    Box box;
    std::vector<std::uint32_t> next;  ///< Empty until a passage has landed.
    Margins margins;
    Box extent;
  };

  Onward* onward_;
  Lattice lattice_;
  std::vector<Cell> cells_;
  std::map<Box, std::uint32_t, BoxOrder> numbers_;
};

}  // namespace nncs
