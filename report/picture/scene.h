#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "report/picture/geometry.h"
#include "report/picture/legend.h"

namespace nncs {

/// What a figure shows, in the units of its axes, for another program to paint.
struct Scene {
  struct Mark {
    /// In order: overlapping polygons with one outline, polygons that are only filled, polygons with an
    /// outline each, lines, lines of which the points are what counts, and points.
    enum class Kind : std::uint8_t { merged, area, boxes, lines, dots, cross };
    Kind kind = Kind::lines;
    Role role = Role::reach;
    std::vector<Polyline> paths;
  };
  Rectangle frame;
  std::string x_name;
  std::string y_name;
  std::vector<Mark> marks;  ///< From the bottom up.
  Legend legend;
};

/// With each role's look spelled out. A path is a flat list of x and y in turn.
std::string scene_json(const Scene& scene);

}  // namespace nncs
