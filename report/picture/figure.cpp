#include "report/picture/figure.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "report/picture/cover.h"
#include "report/picture/markup.h"

namespace nncs {
namespace {

/// In pixels. Half of an outline's width covers the rounding of coordinates.
constexpr double outline_tolerance = 0.08;
constexpr double line_tolerance = 0.08;
constexpr double cover_cell = 2.5;
constexpr double least_box = 3;
constexpr double tick_length = 4;
constexpr double far_outside = 1e5;
/// With more points than this on a line, dots would only blur it.
constexpr std::size_t most_dots = 160;

/// Writes path data in hundredths of a pixel, relative after the first point, which keeps it short.
void append_path(std::string& path, const Polyline& points, bool closed) {
  std::pair<double, double> last;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const std::pair here{std::round(points[i].x * 100), std::round(-points[i].y * 100)};
    const char* command = i == 0 ? "M" : (i == 1 ? "l" : " ");
    fmt::format_to(std::back_inserter(path), "{}{} {}", command, (here.first - last.first) / 100 + 0.0,
                   (here.second - last.second) / 100 + 0.0);
    last = here;
  }
  if (points.size() == 1) path += "h0";
  if (!points.empty()) path += closed ? "z\n" : "\n";
}

double widest_label(const std::vector<Tick>& ticks) {
  double width = 0;
  for (const Tick& tick : ticks) width = std::max(width, text_width(tick.label));
  return width;
}

}  // namespace

Figure::Figure(FigureFormat format, const Rectangle& frame, std::string x_name, std::string y_name)
    : format_(std::move(format)),
      frame_(frame),
      x_name_(std::move(x_name)),
      y_name_(std::move(y_name)),
      font_(format_.width < 500 ? 12 : 13) {
  pixels_.y = {3.4 * font_ - format_.height, -10};
  if (!y_name_.empty()) y_ticks_ = round_ticks(frame.y, std::max(7, static_cast<int>(format_.height / 45)));
  pixels_.x = {std::round(font_ * (2.5 + std::max(2.2, widest_label(y_ticks_)))), format_.width - 18};
  const double width = pixels_.x.hi - pixels_.x.lo;
  for (int most = std::max(6, static_cast<int>(width / 52)); most >= 2; --most) {
    x_ticks_ = round_ticks(frame.x, most);
    if (static_cast<double>(x_ticks_.size()) * (widest_label(x_ticks_) + 1) * font_ < width) break;
  }
}

Point Figure::place(Point point) const {
  const auto scale = [](double value, Interval from, Interval to) {
    return to.lo + (value - from.lo) / (from.hi - from.lo) * (to.hi - to.lo);
  };
  return {scale(point.x, frame_.x, pixels_.x), scale(point.y, frame_.y, pixels_.y)};
}

Polyline Figure::place(Polyline points) const {
  for (Point& point : points) {
    point = place(point);
    point = {std::clamp(point.x, -far_outside, far_outside), std::clamp(point.y, -far_outside, far_outside)};
  }
  return points;
}

void Figure::keep(Scene::Mark::Kind kind, Role role, const std::vector<Polyline>& paths) {
  if (format_.scene && !paths.empty()) kept_.push_back({kind, role, paths});
}

void Figure::add_union(Role role, const std::vector<Polygon>& polygons) {
  keep(Scene::Mark::Kind::merged, role, polygons);
  std::vector<Polygon> visible;
  visible.reserve(polygons.size());
  for (const Polygon& polygon : polygons) visible.push_back(place(clip_convex(polygon, frame_.grown(0.02))));
  visible = drop_covered(std::move(visible), cover_cell);
  if (visible.empty()) return;
  const std::size_t corners = std::clamp<std::size_t>(format_.corners / visible.size(), 6, 64);
  std::string path;
  for (const Polygon& polygon : visible)
    append_path(path, simplify_outward(polygon, outline_tolerance, corners), true);
  // The second copy paints over every outline but the part that lies outside all polygons.
  const Look& look = look_of(role);
  const std::string marks = fmt::format(
      "<defs><path id=\"{0}-set{1}\" d=\"{2}\"/></defs>\n"
      "<use xlink:href=\"#{0}-set{1}\" fill=\"none\" stroke=\"{3}\" stroke-width=\"{4}\"/>\n"
      "<use xlink:href=\"#{0}-set{1}\" fill=\"{5}\" stroke=\"{5}\" stroke-width=\"0.7\"/>\n",
      format_.id, unions_++, path, look.stroke, 2 * look.stroke_width + 0.5, look.fill);
  marks_ +=
      look.fill_opacity < 1 ? fmt::format("<g opacity=\"{}\">{}</g>\n", look.fill_opacity, marks) : marks;
}

void Figure::add_area(Role role, const std::vector<Polygon>& area, const std::vector<Polyline>& border) {
  keep(Scene::Mark::Kind::area, role, area);
  keep(Scene::Mark::Kind::lines, role, border);
  std::string inside;
  std::string around;
  for (const Polygon& polygon : area)
    append_path(inside, simplify_line(place(polygon), line_tolerance), true);
  for (const Polyline& line : border) append_path(around, simplify_line(place(line), line_tolerance), false);
  marks_ += filled_path(role, inside, format_.id);
  marks_ += fmt::format("<path d=\"{}\" {}/>\n", around, stroke_attributes(role));
}

void Figure::add_boxes(Role role, const std::vector<Rectangle>& boxes) {
  if (boxes.empty()) return;
  if (format_.scene) {
    Scene::Mark& mark = kept_.emplace_back(Scene::Mark{Scene::Mark::Kind::boxes, role});
    for (const Rectangle& box : boxes) mark.paths.push_back(box.corners());
  }
  const double least = boxes.size() == 1 ? least_box : 0;
  const auto visible = [least](double lo, double hi) {
    const double room = std::max(0.0, least - (hi - lo)) / 2;
    return Interval{lo - room, hi + room};
  };
  std::string path;
  for (const Rectangle& box : boxes) {
    const Polygon corners = place(box.corners());
    append_path(path,
                Rectangle{visible(corners[0].x, corners[2].x), visible(corners[0].y, corners[2].y)}.corners(),
                true);
  }
  marks_ += filled_path(role, path, format_.id);
  marks_ += fmt::format("<path d=\"{}\" {}/>\n", path, stroke_attributes(role));
}

void Figure::add_lines(Role role, const std::vector<Polyline>& lines, bool dotted) {
  keep(dotted ? Scene::Mark::Kind::dots : Scene::Mark::Kind::lines, role, lines);
  std::string path;
  std::string dots;
  for (const Polyline& line : lines) {
    const Polyline placed = place(line);
    append_path(path, simplify_line(placed, line_tolerance), false);
    if (!dotted || line.size() > most_dots) continue;
    for (Point point : placed) append_path(dots, {point}, false);
  }
  if (path.empty()) return;
  const Look& look = look_of(role);
  const bool prominent = role == Role::counterexample;
  const double opacity = prominent ? 1 : (dots.empty() ? 0.7 : 0.25);
  if (prominent) {
    marks_ += fmt::format(
        "<path d=\"{}\" fill=\"none\" stroke=\"#fff\" stroke-opacity=\"0.7\" stroke-width=\"3.4\"/>\n", path);
  }
  marks_ +=
      fmt::format("<path d=\"{}\" {} stroke-opacity=\"{}\"/>\n", path, stroke_attributes(role), opacity);
  if (!dots.empty()) {
    marks_ += fmt::format("<path d=\"{}\" stroke=\"{}\" stroke-width=\"{}\"/>\n", dots, look.stroke,
                          prominent ? 5 : 1.4);
  }
}

void Figure::add_cross(Point point) {
  if (!std::isfinite(point.x + point.y)) return;
  keep(Scene::Mark::Kind::cross, Role::counterexample, {{point}});
  const Point placed = place(Polyline{point}).front();
  crosses_ += cross_mark(placed.x, -placed.y);
}

std::string Figure::grid_markup() const {
  std::string path;
  for (const Tick& tick : x_ticks_) {
    path += fmt::format("M{:.2f} {:.1f}V{:.1f}", place(Point{tick.value, 0}).x, -pixels_.y.lo, -pixels_.y.hi);
  }
  for (const Tick& tick : y_ticks_) {
    path += fmt::format("M{} {:.2f}H{}", pixels_.x.lo, -place(Point{0, tick.value}).y, pixels_.x.hi);
  }
  return fmt::format("<path d=\"{}\" stroke=\"#e6e9ed\" stroke-width=\"0.8\"/>\n", path);
}

std::string Figure::axes_markup() const {
  const double bottom = -pixels_.y.lo;
  std::string path;
  append_path(path, pixels_.corners(), true);
  std::string text = fmt::format("<g font-size=\"{}\" text-anchor=\"middle\">\n", font_);
  for (const Tick& tick : x_ticks_) {
    const double x = place(Point{tick.value, 0}).x;
    const double half = font_ * text_width(tick.label) / 2;
    path += fmt::format("M{:.2f} {:.1f}v{}", x, bottom, tick_length);
    text += fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\">{}</text>\n", std::min(x, format_.width - half),
                        bottom + tick_length + 1.05 * font_, tick.label);
  }
  for (const Tick& tick : y_ticks_) {
    const double y = -place(Point{0, tick.value}).y;
    path += fmt::format("M{} {:.2f}h-{}", pixels_.x.lo, y, tick_length);
    text += fmt::format("<text x=\"{}\" y=\"{:.1f}\" text-anchor=\"end\">{}</text>\n",
                        pixels_.x.lo - tick_length - 3, y + 0.35 * font_, tick.label);
  }
  text += fmt::format(
      "<g font-size=\"{}\" font-style=\"italic\"><text x=\"{:.1f}\" y=\"{:.1f}\">{}</text>\n"
      "<text transform=\"translate({:.1f} {:.1f}) rotate(-90)\">{}</text></g>\n</g>\n",
      font_ + 2, (pixels_.x.lo + pixels_.x.hi) / 2, bottom + 2.8 * font_, escape_markup(x_name_),
      1.25 * font_, -(pixels_.y.lo + pixels_.y.hi) / 2, escape_markup(y_name_));
  return fmt::format("<path d=\"{}\" fill=\"none\" stroke=\"#39444f\" stroke-width=\"0.9\"/>\n", path) + text;
}

Legend::Drawing Figure::key() const {
  if (!format_.legend) return {};
  return legend_.draw(pixels_.x.lo, format_.height + 2, pixels_.x.hi - pixels_.x.lo, format_.id);
}

double Figure::height() const {
  const double below = key().height;
  return format_.height + (below > 0 ? below + 8 : 0);
}

std::string Figure::svg(const std::string& title) const {
  std::string window;
  append_path(window, pixels_.corners(), true);
  return fmt::format(
      "{0}<defs><clipPath id=\"{1}-frame\"><path d=\"{2}\"/></clipPath>{3}</defs>\n{4}"
      "<g clip-path=\"url(#{1}-frame)\">\n{5}</g>\n{6}{7}{8}</svg>\n",
      open_svg(format_.width, height(), title), format_.id, window, hatch_definition(format_.id),
      grid_markup(), marks_, axes_markup(), crosses_, key().markup);
}

}  // namespace nncs
