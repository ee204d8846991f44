#pragma once

#include <vector>

#include "runtime/proof/taylor/grid.h"

namespace nncs {

/// Leans a cell along its contents where they are thin, and else along the edge of the cover, if it is at
/// one. An upright cell would overshoot that edge in proportion to its size, and a leaning one only to the
/// square. `weights` compare the sets' rows.
Grid::Shear choose_shear(const Grid& grid, const Grid::Region& region, const std::vector<double>& weights);

}  // namespace nncs
