#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "report/picture/markup.h"
#include "report/picture/page.h"
#include "report/picture/picture.h"
#include "report/picture/piece_map.h"
#include "report/picture/projection.h"
#include "report/picture/report_tables.h"
#include "report/picture/shown_leaves.h"

namespace nncs {
namespace {

constexpr std::size_t most_projections = 66;
constexpr std::size_t most_time_panels = 36;
/// Shared among all figures.
constexpr std::size_t report_polygons = 24'000;
constexpr std::size_t corners_per_polygon = 12;

/// The observables but `t`: states that a spec reads, other states, the rest that a spec reads, the rest.
std::vector<std::size_t> observables_by_interest(const Model& model) {
  std::vector<NodeId> conditions;
  conditions.reserve(model.specs.size());
  for (const Spec& spec : model.specs) conditions.push_back(spec.condition);
  const std::vector<bool> read = reachable(model.graph, conditions);
  std::vector<std::size_t> order(model.observables.size() - 1);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t i) {
    return (i < model.states.size() ? 0 : 2) + (read[model.observables[i].node] ? 0 : 1);
  });
  return order;
}

/// The first pair is the one to show; the others are in the order of their declaration.
std::vector<Axes> projection_pairs(const std::vector<std::size_t>& by_interest) {
  std::vector<Axes> pairs;
  for (std::size_t second = 1; second < by_interest.size() && pairs.size() + second <= most_projections;
       ++second) {
    for (std::size_t first = 0; first < second; ++first) {
      const auto [x, y] = std::minmax(by_interest[first], by_interest[second]);
      pairs.push_back({x, y});
    }
  }
  if (!pairs.empty()) {
    std::ranges::sort(pairs.begin() + 1, pairs.end(), {},
                      [](Axes axes) { return std::pair{axes.x, axes.y}; });
  }
  return pairs;
}

class ReportFigures {
 public:
  explicit ReportFigures(const Subject& subject) : subject_(subject), samples_(simulate_samples(subject)) {
    std::vector<std::size_t> order = observables_by_interest(subject.model);
    const std::size_t time = order.size();
    views_ = projection_pairs(order);
    projections_ = views_.size();
    order.resize(std::min(order.size(), most_time_panels));
    std::ranges::sort(order);
    for (std::size_t i : order) views_.push_back({time, i});
    polygons_ = std::min<std::size_t>(report_polygons / std::max<std::size_t>(views_.size(), 1), 2000);
    reach_ = project_reach(subject, views_, samples_.extents, polygons_);
  }

  [[nodiscard]] std::string projections_section() const {
    if (projections_ == 0) return {};
    std::string options;
    std::string figures;
    for (std::size_t i = 0; i < projections_; ++i) {
      const std::vector<Observable>& all = subject_.model.observables;
      options +=
          "<option>" + escape_markup(all[views_[i].x].name + ", " + all[views_[i].y].name) + "</option>";
      figures += fmt::format("<figure{}>{}</figure>\n", i == 0 ? "" : " hidden",
                             draw(i, {.width = 720, .height = 460}).svg(title(i)));
    }
    return fmt::format(
        "<section id=\"projections\"><h2>Reachable "
        "set</h2><label>Axes<select>{}</select></label>\n{}{}</section>\n",
        options, figures, omission_note(projections_ < pair_count()));
  }

  [[nodiscard]] std::string time_section() const {
    Legend legend;
    std::string figures;
    for (std::size_t i = projections_; i < views_.size(); ++i) {
      Figure figure = draw(i, {.width = 350, .height = 230, .legend = false});
      legend.add(figure.legend());
      figures += "<figure>" + figure.svg(title(i)) + "</figure>\n";
    }
    return fmt::format(
        "<section id=\"time\"><h2>Over time</h2>{}<div class=\"panels\">\n{}</div>{}</section>\n",
        legend.svg(960, "key"), figures,
        omission_note(views_.size() - projections_ + 1 < subject_.model.observables.size()));
  }

 private:
  [[nodiscard]] Figure draw(std::size_t view, FigureFormat format) const {
    format.id = fmt::format("view{}", view);
    format.corners = polygons_ * corners_per_polygon / (reach_[view].undecided.empty() ? 1 : 2);
    return draw_projection(subject_, samples_, views_[view], reach_[view], format);
  }
  [[nodiscard]] std::string title(std::size_t view) const {
    return projection_title(subject_.model, views_[view]);
  }
  [[nodiscard]] std::size_t pair_count() const {
    const std::size_t count = subject_.model.observables.size() - 1;
    return count * (count - 1) / 2;
  }
  static std::string_view omission_note(bool omitted) {
    return omitted ? "<p class=\"note\"><code>--plot X,Y</code> draws the axes that are left out here.</p>"
                   : "";
  }

  const Subject& subject_;
  Samples samples_;
  std::vector<Axes> views_;  ///< The projections, then each observable over time.
  std::size_t projections_ = 0;
  std::size_t polygons_ = 0;
  std::vector<Reach> reach_;
};

std::string pieces_section(const Model& model, const Result& result) {
  const std::optional<PieceMap> map = draw_piece_map(model, result);
  if (!map) return {};
  const auto proved = std::ranges::count(result.leaves, true, &Leaf::proved);
  std::string caption = result.leaves.size() == 1
                            ? "The initial set was not split."
                            : fmt::format("{} of {} pieces are proved.", proved, result.leaves.size());
  if (all_violated(result) && result.leaves.size() > 1)
    caption = fmt::format("{} pieces.", result.leaves.size());
  if (map->projected)
    caption += " Other variables were split too; where pieces overlap, the undecided one shows.";
  return fmt::format(
      "<section id=\"pieces\"><h2>Pieces of the initial "
      "set</h2><figure>{}<figcaption>{}</figcaption></figure>"
      "</section>\n",
      map->svg, caption);
}

}  // namespace

std::string report_html(const Subject& subject) {
  const Model& model = subject.model;
  const Result& result = subject.result;
  const ReportFigures figures(subject);
  std::string page = report_header(model, result);
  page += verdicts_section(model, result);
  page += figures.projections_section();
  page += figures.time_section();
  page += counterexamples_section(model, result);
  page += pieces_section(model, result);
  page += networks_section(model);
  page += source_section(model);
  return html_page(model, page);
}

}  // namespace nncs
