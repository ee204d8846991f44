#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "report/picture/scene.h"
#include "runtime/analysis/map.h"

namespace nncs {

/// Reads the `X,Y` or `X` of `--plot` as entries of a start. Throws an `InputError` that lists the choices.
std::vector<std::size_t> map_axes(const Model& model, std::string_view names);

/// An SVG file with a map for each spec. It is the slice through the middle of the other variables.
std::string map_svg(const Model& model, const MapResult& map, const std::vector<std::size_t>& axes);

/// One spec's map as data. With no axes, it is over the two variables that were cut most.
Scene map_scene(const Model& model, const MapResult& map, std::size_t spec, std::vector<std::size_t> axes);

/// One HTML page that needs no other file.
std::string map_html(const Model& model, const MapResult& map);

}  // namespace nncs
