#include "report/picture/legend.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "report/picture/markup.h"

namespace nncs {
namespace {

constexpr double legend_font = 12.5;
constexpr double legend_row = 20;
constexpr double swatch_room = 28;
constexpr double legend_gap = 16;
constexpr std::size_t most_legend_entries = 24;

std::string swatch(Role role, double x, double y, const std::string& id) {
  if (look_of(role).fill != nullptr) {
    const std::string path = fmt::format("M{:.1f} {:.1f}h21v11h-21z", x, y - 5.5);
    return filled_path(role, path, id) + fmt::format("<path d=\"{}\" {}/>", path, stroke_attributes(role));
  }
  return fmt::format("<path d=\"M{:.1f} {:.1f}h21\" {}/>", x, y, stroke_attributes(role)) +
         (role == Role::counterexample ? cross_mark(x + 10.5, y) : "");
}

}  // namespace

const Look& look_of(Role role) {
  static constexpr std::array looks{Look{"#a9d4f2", 1, "#0072b2", 0.8},
                                    Look{"#fbeeb8", 1, "#c48600", 0.8},
                                    Look{"#0072b2", 0, "#00456e", 1.1, "3 2.5"},
                                    Look{"#ffffff", 0.35, "#000000", 1.3},
                                    Look{nullptr, 0, "#22384a", 0.55},
                                    Look{"#009e73", 0.2, "#00805d", 1.4},
                                    Look{"#009e73", 0.1, "#00805d", 1.2, "5 3"},
                                    Look{"#d55e00", 0.07, "#d55e00", 1.4, "none", true},
                                    Look{"#d55e00", 0.05, "#d55e00", 1.2, "1.5 3"},
                                    Look{nullptr, 0, "#a8286f", 2},
                                    Look{"#e8915a", 1, "#9c4400", 0.8},
                                    Look{"#cc79a7", 0.3, "#7a2f5b", 1.1}};
  return looks.at(static_cast<std::size_t>(role));
}

std::string stroke_attributes(Role role) {
  const Look& look = look_of(role);
  return fmt::format(R"(fill="none" stroke="{}" stroke-width="{}" stroke-dasharray="{}")", look.stroke,
                     look.stroke_width, look.dashes);
}

std::string hatch_definition(const std::string& id) {
  return fmt::format(
      "<pattern id=\"{}-hatch\" width=\"7\" height=\"7\" patternUnits=\"userSpaceOnUse\" "
      "patternTransform=\"rotate(45)\"><path d=\"M3.5 0v7\" stroke=\"{}\" stroke-opacity=\"0.45\" "
      "stroke-width=\"0.9\"/></pattern>",
      id, look_of(Role::unsafe).stroke);
}

std::string filled_path(Role role, const std::string& path, const std::string& id) {
  const Look& look = look_of(role);
  std::string markup =
      fmt::format(R"(<path d="{}" fill="{}" fill-opacity="{}"/>)", path, look.fill, look.fill_opacity);
  if (look.hatched) markup += fmt::format("<path d=\"{}\" fill=\"url(#{}-hatch)\"/>", path, id);
  return markup;
}

std::string cross_mark(double x, double y) {
  return fmt::format(
      R"(<path d="{0}" stroke="#fff" stroke-width="5"/><path d="{0}" stroke="{1}" stroke-width="2.4"/>)",
      fmt::format("M{:.2f} {:.2f}l9 9m0-9l-9 9", x - 4.5, y - 4.5), look_of(Role::counterexample).stroke);
}

std::string open_svg(double width, double height, const std::string& title) {
  return fmt::format(
      "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{0}\" "
      "height=\"{1}\" viewBox=\"0 0 {0} {1}\" role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" "
      "fill=\"#1c2630\" stroke-linejoin=\"round\" stroke-linecap=\"round\">\n<title>{2}</title>\n"
      "<rect width=\"{0}\" height=\"{1}\" fill=\"#fff\"/>\n",
      width, height, escape_markup(title));
}

void Legend::add(Role role, const std::string& label) {
  const Entry entry{role, label};
  if (entries_.size() == most_legend_entries || std::ranges::count(entries_, entry) > 0) return;
  entries_.insert(std::ranges::upper_bound(entries_, role, {}, &Entry::role), entry);
}

void Legend::add(const Legend& other) {
  for (const Entry& entry : other.entries_) add(entry.role, entry.label);
}

Legend::Drawing Legend::draw(double left, double top, double width, const std::string& id) const {
  if (entries_.empty()) return {};
  Drawing drawing{fmt::format("<g class=\"legend\" font-size=\"{}\">\n", legend_font), legend_row};
  double used = 0;
  for (const Entry& entry : entries_) {
    const double length = swatch_room + legend_font * text_width(entry.label);
    if (used > 0 && used + length > width) {
      used = 0;
      drawing.height += legend_row;
    }
    const double y = top + drawing.height - legend_row / 2;
    drawing.markup += swatch(entry.role, left + used, y, id);
    drawing.markup += fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\">{}</text>\n", left + used + swatch_room,
                                  y + 0.35 * legend_font, escape_markup(entry.label));
    used += length + legend_gap;
  }
  drawing.markup += "</g>\n";
  return drawing;
}

std::string Legend::svg(double width, const std::string& id) const {
  const Drawing drawing = draw(2, 2, width - 4, id);
  return open_svg(width, drawing.height + 4, "Legend") + "<defs>" + hatch_definition(id) + "</defs>\n" +
         drawing.markup + "</svg>\n";
}

}  // namespace nncs
