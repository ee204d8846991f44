#include "report/picture/report_tables.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "report/picture/markup.h"
#include "report/summary.h"

namespace nncs {
namespace {

std::string declared_values(const Variable& variable) {
  if (!variable.uncertain) return variable.start ? "follows from the others" : "fixed";
  const std::string ends =
      "[" + display_number(variable.lo.nearest) + ", " + display_number(variable.hi.nearest) + "]";
  return variable.choices.empty() ? ends : fmt::format("one of {} in {}", variable.choices.size(), ends);
}

constexpr std::size_t most_signal_rows = 500;

std::string verdict_badge(Verdict verdict) {
  constexpr std::array names{"verified", "violated", "unknown"};
  return fmt::format("<span class=\"verdict {0}\">{0}</span>", names.at(static_cast<std::size_t>(verdict)));
}

std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string verdict_details(const SpecResult& spec, std::size_t index) {
  if (spec.verdict == Verdict::unknown) {
    return fmt::format(
        "<p><b>Why:</b> {}</p><p><b>Try:</b> {}</p><p class=\"note\">Proved on {} % of the initial set, and "
        "everywhere up to t = "
        "{}.</p>",
        escape_markup(spec.reason), escape_markup(spec.advice), std::floor(spec.share_proved * 1000) / 10,
        display_number(spec.time_reached));
  }
  const bool holds = spec.verdict == Verdict::verified;
  std::string text = holds ? "Holds" : "Broken";
  if (spec.margin && *spec.margin > 0) {
    text += fmt::format(" {} at least <b>{}</b>", holds ? "with a margin of" : "by",
                        number_at_most(*spec.margin));
  }
  if (spec.counterexample) {
    text += fmt::format(" <a href=\"#counterexample-{}\">at t = {}</a>", index,
                        display_number(spec.counterexample->time));
  }
  if (spec.simulated_margin) text += "; the least simulated is " + display_number(*spec.simulated_margin, 3);
  return spec.closure ? text + "<p class=\"note\">Proved " + closure_text(spec) + ".</p>" : text;
}

/// One row for each stretch of time in which no disturbance changes. `all` has `segments` rows per period.
std::string signal_table(const Model& model, std::string_view title, const std::vector<double>& all,
                         int segments) {
  const std::size_t count = model.disturbances.size();
  if (count == 0 || all.empty()) return {};
  std::string html = fmt::format(
      "<details><summary>{}</summary><div class=\"scroll\"><table class=\"narrow\"><thead><tr><th>From "
      "t</th>",
      title);
  for (const Variable& variable : model.disturbances) html += "<th>" + escape_markup(variable.name) + "</th>";
  html += "</tr></thead><tbody>\n";
  std::size_t rows = 0;
  for (std::size_t cell = 0; cell < all.size() / count; ++cell) {
    const double* values = &all[cell * count];
    const double time = static_cast<double>(cell) / segments * model.period.nearest;
    if (time >= model.horizon.time || (cell > 0 && std::equal(values, values + count, values - count)))
      continue;
    if (++rows > most_signal_rows) continue;
    html += "<tr><td>" + display_number(time) + "</td>";
    for (std::size_t i = 0; i < count; ++i) html += "<td><code>" + full_number(values[i]) + "</code></td>";
    html += "</tr>\n";
  }
  html += "</tbody></table></div>";
  if (rows > most_signal_rows) {
    html += fmt::format("<p class=\"note\">The JSON result also has the other {} changes.</p>",
                        rows - most_signal_rows);
  }
  return html + "</details>\n";
}

}  // namespace

std::string report_title(const Model& model) {
  return escape_markup(std::string_view(model.path).substr(model.path.rfind('/') + 1));
}

std::string report_header(const Model& model, const Result& result) {
  std::string facts =
      fmt::format("{} plant with {} \u00B7 horizon {}{} in {} \u00B7 {}",
                  model.discrete ? "Discrete" : "Continuous", counted(std::ssize(model.states), "state"),
                  model.forever ? "forever, shown up to " : "", display_number(model.horizon.time),
                  counted(model.periods(), "period"), counted(result.pieces, "piece"));
  if (result.order > 0) facts += fmt::format(" \u00B7 order {}", result.order);
  return fmt::format("<header><h1>{}</h1>{}<p class=\"note\">{}</p></header>\n", report_title(model),
                     verdict_badge(result.verdict()), facts);
}

std::string verdicts_section(const Model& model, const Result& result) {
  if (result.specs.empty()) return {};
  std::string html =
      "<section "
      "id=\"verdicts\"><h2>Verdicts</h2><table><thead><tr><th>Spec</th><th>Verdict</th><th>Claim</th>"
      "<th>Finding</th></tr></thead><tbody>\n";
  for (std::size_t i = 0; i < result.specs.size(); ++i) {
    html += fmt::format("<tr><th>{}</th><td>{}</td><td><code>{}</code></td><td>{}</td></tr>\n",
                        escape_markup(model.specs[i].name), verdict_badge(result.specs[i].verdict),
                        escape_markup(model.specs[i].text), verdict_details(result.specs[i], i));
  }
  return html + "</tbody></table></section>\n";
}

std::string counterexamples_section(const Model& model, const Result& result) {
  std::string html;
  for (std::size_t spec = 0; spec < result.specs.size(); ++spec) {
    const std::optional<Counterexample>& found = result.specs[spec].counterexample;
    if (!found) continue;
    html += fmt::format(
        "<section id=\"counterexample-{}\"><h2>Counterexample to {}</h2><p>An enclosure of the trajectory "
        "from this "
        "start {} t = {}.</p><div class=\"scroll\"><table "
        "class=\"narrow\"><thead><tr><th>Variable</th><th>Start</th>"
        "<th>Declared in</th></tr></thead><tbody>\n",
        spec, escape_markup(model.specs[spec].name),
        result.specs[spec].closure                     ? "enters sets in which the spec fails for good by"
        : model.specs[spec].kind == Spec::Kind::always ? "breaks the spec at"
                                                       : "never meets the condition up to",
        display_number(found->time));
    for (std::size_t i = 0; i < model.start_size(); ++i) {
      const Variable& variable = model.start_variable(i);
      html += fmt::format("<tr><th>{}</th><td><code>{}</code></td><td class=\"note\">{}</td></tr>\n",
                          escape_markup(variable.name),
                          full_number(variable.varies() ? found->scenario.start[i] : variable.lo.nearest),
                          declared_values(variable));
    }
    html += "</tbody></table></div>" +
            signal_table(model, "Disturbances", found->scenario.disturbances, found->scenario.segments) +
            signal_table(model, "Disturbances as the controller reads them", found->scenario.readings, 1) +
            "</section>\n";
  }
  return html;
}

std::string networks_section(const Model& model) {
  if (std::ranges::all_of(model.networks, &Network::is_matrix)) return {};
  std::string html =
      "<section id=\"networks\"><h2>Networks</h2><table><thead><tr><th>Name</th><th>Layer sizes</th>"
      "<th>File and SHA-256</th></tr></thead><tbody>\n";
  for (const Network& network : model.networks) {
    if (network.is_matrix()) continue;
    std::string sizes = std::to_string(network.inputs());
    for (const Layer& layer : network.layers) sizes += fmt::format(" \u2192 {}", layer.outputs);
    const std::string file =
        network.path.empty()
            ? "Written in the spec"
            : fmt::format("{} <span class=\"note\">{}</span><br><code>{}</code>", escape_markup(network.path),
                          escape_markup(network.format), escape_markup(network.sha256));
    html +=
        fmt::format("<tr><th>{}</th><td>{}</td><td>{}</td></tr>\n", escape_markup(network.name), sizes, file);
  }
  return html + "</tbody></table></section>\n";
}

std::string source_section(const Model& model) {
  std::string html = "<section id=\"source\"><h2>Source</h2><pre>";
  for (std::string_view rest = model.source; !rest.empty();) {
    std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(rest.size(), line.size() + 1));
    if (line.ends_with('\r')) line.remove_suffix(1);
    html += "<span>" + escape_markup(line) + "</span>\n";
  }
  html += "</pre>";
  for (const std::string& path : model.imports)
    html += "<p class=\"note\">Imports " + escape_markup(path) + "</p>";
  return html + "</section>\n";
}

}  // namespace nncs
