#pragma once

#include <optional>
#include <span>
#include <vector>

#include "runtime/search/simulation/lane_values.h"

namespace nncs {

/// A score of some bounded values. It may be the greatest of several smooth pieces.
class Landscape {
 public:
  struct Tangent {
    double score;
    std::vector<double> gradient;
  };
  virtual ~Landscape() = default;
  /// Nothing if the score has no value there, or the search is over.
  virtual std::optional<Tangent> tangent(std::span<const double> point) = 0;
  /// The scores of `lanes` points.
  virtual std::optional<LaneValues> scores(std::span<const std::vector<double>> points) = 0;
};

/// Moves `point` to where the score is negative, however narrow that place is, and then further inside. Takes
/// Newton's step on the piece that is greatest, along the level sets of the pieces met before. False if it
/// does not get there; `point` is then the best that it has seen.
bool find_negative(Landscape& landscape, std::span<const Interval> ranges, std::vector<double>& point);

}  // namespace nncs
