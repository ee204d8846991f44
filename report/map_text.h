#pragma once

#include "report/summary.h"
#include "runtime/analysis/map.h"

namespace nncs {

/// A spec's shares in words, each rounded to the safe side.
std::string shares_text(const Shares& shares);

std::string map_text(const Model& model, const MapResult& map, const Timings& timings);

/// In the format that docs/command-line.md describes.
std::string map_json(const Model& model, const MapResult& map, const Timings& timings);

}  // namespace nncs
