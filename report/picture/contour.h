#pragma once

#include <cstddef>
#include <vector>

#include "report/picture/geometry.h"

namespace nncs {

/// Values at evenly spaced points of a rectangle, its sides included.
struct Field {
  Rectangle frame;
  std::size_t columns = 0;
  std::size_t rows = 0;
  std::vector<double> values;  ///< [row][column]

  [[nodiscard]] Point point(std::size_t index) const;
};

/// The loops around the part of the field that is positive; those around holes run the other way. The
/// outermost points count as negative, so every loop closes.
std::vector<Polygon> positive_contours(const Field& field);

}  // namespace nncs
