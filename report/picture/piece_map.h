#pragma once

#include <optional>
#include <string>

#include "report/picture/picture.h"

namespace nncs {

struct PieceMap {
  std::string svg;
  bool projected = false;  ///< Pieces lie behind one another; undecided ones are drawn on top.
};

/// The initial set as it was split, on the two variables that were split most. Nothing if the result has
/// no leaves or the start is certain.
std::optional<PieceMap> draw_piece_map(const Model& model, const Result& result);

}  // namespace nncs
