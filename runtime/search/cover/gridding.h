#pragma once

#include <functional>
#include <vector>

#include "runtime/proof/loop/cover.h"

namespace nncs {

/// The shares of a cell's states, and of its inputs, that are errors made since the last meeting.
struct Bend {
  double states = 0;
  double inputs = 0;
};

/// Keeps a cover at about a given number of cells of equal size, and redraws it when they have outgrown that.
class Gridder final : public Draughtsman {
 public:
  /// `relevant` marks the rows on which the specs depend.
  Gridder(std::size_t cells, std::vector<bool> relevant, const std::function<bool()>& stop)
      : cells_(cells), relevant_(std::move(relevant)), stop_(stop) {}

  /// `bend` is that of a typical cell.
  void regroup(Cover& cover, Bend bend);
  /// In periods.
  [[nodiscard]] double time_to_next_meeting() const { return interval_; }
  void note_meeting(double interval) { last_interval_ = interval; }

  void cut(Grid& grid) override;
  [[nodiscard]] Grid::Shear shear(const Grid& grid, const Grid::Region& region) const override;

 private:
  void measure(const Cover& cover);
  [[nodiscard]] double mean_size(const Cover& cover) const;

  std::size_t cells_;
  std::vector<bool> relevant_;
  const std::function<bool()>& stop_;
  std::vector<Interval> ranges_;  ///< Per row, of the whole cover so far.
  std::vector<double> weights_;   ///< Per row; they make the cover about 1 wide.
  bool is_sketch_ = false;        ///< Only the start has been drawn, with few of the cells.
  double drawn_size_ = 0;         ///< The mean size of a cell when it was drawn, or 0 before that.

  double last_size_ = 0;
  double state_bend_ = infinity;  ///< Summed since the cells were drawn.
  double interval_ = 0;
  double last_interval_ = 1;
};

}  // namespace nncs
