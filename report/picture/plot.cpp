#include <algorithm>

#include "model/error.h"
#include "report/picture/picture.h"
#include "report/picture/projection.h"

namespace nncs {
namespace {

constexpr std::size_t plot_polygons = 4000;

std::string axis_choices(const Model& model) {
  std::string text = "; an axis is a state, an input, a top-level `let` or `t`, here one of: ";
  for (const Observable& observable : model.observables) text += observable.name + ", ";
  text.resize(text.size() - 2);
  return text;
}

std::size_t find_axis(const Model& model, std::string_view name) {
  while (name.starts_with(' ')) name.remove_prefix(1);
  while (name.ends_with(' ')) name.remove_suffix(1);
  const auto found = std::ranges::find(model.observables, name, &Observable::name);
  if (found == model.observables.end()) {
    throw InputError("--plot: there is no axis `" + std::string(name) + "`" + axis_choices(model));
  }
  return found - model.observables.begin();
}

Figure draw_plot(const Subject& subject, Axes axes, bool scene) {
  const Samples samples = simulate_samples(subject);
  const Reach reach = project_reach(subject, {&axes, 1}, samples.extents, plot_polygons).front();
  const FigureFormat format{.id = "plot",
                            .corners = reach.decided.empty() || reach.undecided.empty() ? 64'000U : 32'000U,
                            .scene = scene};
  return draw_projection(subject, samples, axes, reach, format);
}

}  // namespace

Axes plot_axes(const Model& model, std::string_view names) {
  if (std::ranges::count(names, ',') != 1) {
    throw InputError("--plot takes two axes as X,Y, not `" + std::string(names) + "`" + axis_choices(model));
  }
  const std::size_t comma = names.find(',');
  const Axes axes{find_axis(model, names.substr(0, comma)), find_axis(model, names.substr(comma + 1))};
  if (axes.x == axes.y) throw InputError("--plot needs two different axes" + axis_choices(model));
  return axes;
}

std::string plot_svg(const Subject& subject, Axes axes) {
  return "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n" +
         draw_plot(subject, axes, false).svg(projection_title(subject.model, axes));
}

Scene plot_scene(const Subject& subject, Axes axes) { return draw_plot(subject, axes, true).scene(); }

}  // namespace nncs
