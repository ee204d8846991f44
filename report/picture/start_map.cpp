#include "report/picture/start_map.h"

#include <fmt/format.h>

#include <ranges>

#include "model/error.h"
#include "report/map_text.h"
#include "report/picture/figure.h"
#include "report/picture/markup.h"
#include "report/picture/page.h"
#include "report/picture/report_tables.h"

namespace nncs {
namespace {

constexpr double map_width = 640;

/// Of one verdict. The smallest are left out, and by then each is a speck.
constexpr std::size_t most_regions_drawn = 12'000;

/// A box that ends at the middle yields to the one that starts there.
bool is_on_slice(const Model& model, const Box& start, const std::vector<std::size_t>& axes) {
  return std::ranges::all_of(uncertain_variables(model), [&](std::size_t i) {
    const Variable& variable = model.start_variable(i);
    if (std::ranges::count(axes, i) > 0) return true;
    if (!variable.choices.empty())
      return contains(start[i], variable.choices[variable.choices.size() / 2].nearest);
    const double middle = mid(variable.range());
    return start[i].lo <= middle && middle < start[i].hi;
  });
}

Figure draw_map(const Model& model, const MapResult& map, std::size_t spec,
                const std::vector<std::size_t>& axes, bool scene = false) {
  const bool flat = axes.size() == 1;
  const auto outline = [&](const Box& start) {
    return Rectangle{start[axes[0]], flat ? Interval{0, 1} : start[axes[1]]};
  };
  Box whole;
  for (std::size_t i = 0; i < model.start_size(); ++i)
    whole.push_back({model.start_variable(i).lo.nearest, model.start_variable(i).hi.nearest});
  Figure figure(
      {.id = fmt::format("map{}", spec), .width = map_width, .height = flat ? 120.0 : 480.0, .scene = scene},
      outline(whole).grown(0.03), model.start_variable(axes[0]).name,
      flat ? "" : model.start_variable(axes[1]).name);
  for (const auto& [verdict, role] :
       {std::pair(Verdict::verified, Role::reach), std::pair(Verdict::violated, Role::refuted),
        std::pair(Verdict::unknown, Role::undecided)}) {
    std::vector<Rectangle> boxes;
    for (const Parcel& parcel : map.atlas.parcels()) {
      if (parcel.verdict(spec) == verdict && parcel.counts() != Truth::no &&
          is_on_slice(model, parcel.start(), axes))
        boxes.push_back(outline(parcel.start()));
    }
    std::ranges::stable_sort(boxes, std::greater{},
                             [](const Rectangle& box) { return width(box.x) * width(box.y); });
    boxes.resize(std::min(boxes.size(), most_regions_drawn));
    figure.add_boxes(role, boxes);
    figure.legend().add(role,
                        model.specs[spec].name + ": " +
                            std::string(verdict == Verdict::unknown ? "undecided" : verdict_name(verdict)));
  }
  return figure;
}

/// The two variables that were cut most, in the order of their declaration.
std::vector<std::size_t> most_cut(const Model& model, const MapResult& map) {
  std::vector<std::pair<double, std::size_t>> cuts;
  for (const std::size_t i : uncertain_variables(model)) {
    const double whole = model.start_variable(i).hi.nearest - model.start_variable(i).lo.nearest;
    double parts = 0;
    for (const Parcel& parcel : map.atlas.parcels()) parts += width(parcel.start()[i]) / whole;
    if (whole > 0) cuts.emplace_back(parts, i);
  }
  std::ranges::sort(cuts);
  std::vector<std::size_t> axes;
  for (const auto& cut : cuts | std::views::take(2)) axes.push_back(cut.second);
  std::ranges::sort(axes);
  return axes;
}

}  // namespace

std::vector<std::size_t> map_axes(const Model& model, std::string_view names) {
  const std::vector<int> variables = uncertain_variables(model);
  std::string choices = "; a map's axes are one or two uncertain starts or params, here";
  for (const int i : variables)
    choices += (i == variables.front() ? " of: " : ", ") + model.start_variable(i).name;
  if (variables.empty()) choices += " none";
  std::vector<std::size_t> axes;
  for (const auto part : std::views::split(names, ',')) {
    std::string name(part.begin(), part.end());
    std::erase(name, ' ');
    const auto found =
        std::ranges::find(variables, name, [&](int i) { return model.start_variable(i).name; });
    if (found == variables.end())
      throw InputError(fmt::format("--plot: there is no axis `{}`{}", name, choices));
    axes.push_back(*found);
  }
  if (axes.empty() || axes.size() > 2 || (axes.size() == 2 && axes[0] == axes[1]))
    throw InputError(fmt::format("--plot cannot draw `{}`{}", names, choices));
  return axes;
}

std::string map_svg(const Model& model, const MapResult& map, const std::vector<std::size_t>& axes) {
  std::string figures;
  double top = 0;
  for (std::size_t s = 0; s < model.specs.size(); ++s) {
    const Figure figure = draw_map(model, map, s, axes);
    figures += fmt::format("<g transform=\"translate(0 {})\">{}</g>\n", top, figure.svg(model.specs[s].name));
    top += figure.height();
  }
  return "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n" + open_svg(map_width, top, "Map of the starts") +
         figures + "</svg>\n";
}

Scene map_scene(const Model& model, const MapResult& map, std::size_t spec, std::vector<std::size_t> axes) {
  if (axes.empty()) axes = most_cut(model, map);
  if (axes.empty()) throw InputError(model.path + " has no uncertain start or param to draw a map over");
  return draw_map(model, map, spec, axes, true).scene();
}

std::string map_html(const Model& model, const MapResult& map) {
  const std::vector<std::size_t> axes = most_cut(model, map);
  std::string body =
      fmt::format("<header><h1>{}</h1><p class=\"note\">Map of the starts{}</p></header>\n",
                  report_title(model), map.shortfall.empty() ? "" : "; short of its gap: " + map.shortfall);
  for (std::size_t s = 0; s < model.specs.size(); ++s) {
    body +=
        fmt::format("<section><h2>{}</h2><p><code>{}</code></p><p>{}</p>", escape_markup(model.specs[s].name),
                    escape_markup(model.specs[s].text), shares_text(map.shares[s]));
    if (!axes.empty()) {
      body += "<figure>" + draw_map(model, map, s, axes).svg(model.specs[s].name);
      if (uncertain_variables(model).size() > axes.size())
        body += "<figcaption>The other variables are at their middles.</figcaption>";
      body += "</figure>";
    }
    body += "</section>\n";
  }
  return html_page(model, body + networks_section(model) + source_section(model));
}

}  // namespace nncs
