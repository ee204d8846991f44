#include "report/picture/scene.h"

#include <algorithm>
#include <array>

#include "report/decimal.h"
#include "report/json_text.h"

namespace nncs {
namespace {

std::string look_json(Role role) {
  const Look& look = look_of(role);
  return json_object({json_member("fill", look.fill == nullptr ? "null" : json_string(look.fill)),
                      json_member("opacity", shortest_decimal(look.fill_opacity)),
                      json_member("stroke", json_string(look.stroke)),
                      json_member("width", shortest_decimal(look.stroke_width)),
                      json_member("dashes", json_string(look.dashes)),
                      json_member("hatched", look.hatched ? "true" : "false")});
}

/// A point far outside the frame is drawn in, as it may be infinite.
std::string path_json(const Polyline& path, const Rectangle& frame) {
  const Rectangle limit = frame.grown(1000);
  return json_array(2 * path.size(), [&](std::size_t i) {
    const double value = i % 2 == 0 ? path[i / 2].x : path[i / 2].y;
    const Interval side = i % 2 == 0 ? limit.x : limit.y;
    const double shown = std::clamp(value, side.lo, side.hi);
    return std::isfinite(shown) ? shortest_decimal(shown) : "null";
  });
}

}  // namespace

std::string scene_json(const Scene& scene) {
  static constexpr std::array kinds{"merged", "area", "boxes", "lines", "dots", "cross"};
  const auto mark = [&](std::size_t i) {
    const Scene::Mark& drawn = scene.marks[i];
    const auto path = [&](std::size_t k) { return path_json(drawn.paths[k], scene.frame); };
    return json_object({json_member("kind", json_string(kinds.at(static_cast<std::size_t>(drawn.kind)))),
                        json_member("look", look_json(drawn.role)),
                        json_member("paths", json_array(drawn.paths.size(), path))});
  };
  const std::vector<Legend::Entry>& entries = scene.legend.entries();
  const auto entry = [&](std::size_t i) {
    return json_object({json_member("label", json_string(entries[i].label)),
                        json_member("look", look_json(entries[i].role))});
  };
  const Rectangle& frame = scene.frame;
  return json_document(
      {json_member("x", json_string(scene.x_name)), json_member("y", json_string(scene.y_name)),
       json_member("frame", path_json({{frame.x.lo, frame.y.lo}, {frame.x.hi, frame.y.hi}}, frame)),
       json_member("marks", json_rows(scene.marks.size(), mark)),
       json_member("legend", json_rows(entries.size(), entry))});
}

}  // namespace nncs
