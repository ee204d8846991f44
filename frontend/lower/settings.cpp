#include "frontend/lower/settings.h"

namespace nncs {
namespace {

FitFamily fit_named(const syntax::Expression& value) {
  if (value.is_name("minimax")) return FitFamily::minimax;
  if (value.is_name("taylor")) return FitFamily::taylor;
  if (value.is_name("bernstein")) return FitFamily::bernstein;
  reject(value.range, "'fit' must be 'minimax', 'taylor' or 'bernstein'",
         did_you_mean(value.range.text(), {"minimax", "taylor", "bernstein"}));
}

}  // namespace

void SettingsReader::read(const syntax::Field& field) {
  const std::string_view name = field.name.text();
  for (const Range& earlier : given_) {
    if (earlier.text() == name)
      reject(field.name, concat(quote(name), " is set twice"), {}, {{earlier, "it is first set here"}});
  }
  Settings& settings = workspace_.model.settings;
  Evaluator& evaluator = workspace_.evaluator;
  const std::string subject = quote(name);
  const auto real = [&] {
    return workspace_.builder.number_of(evaluator.constant(field.value, subject)).nearest;
  };
  if (name == "order") {
    settings.order = static_cast<int>(evaluator.whole(field.value, subject, 1, max_order));
  } else if (name == "symbols") {
    settings.symbols = static_cast<int>(evaluator.whole(field.value, subject, 8, 4096));
  } else if (name == "tolerance") {
    const double tolerance = real();
    if (tolerance <= 0 || tolerance >= 1)
      reject(field.value.range, "'tolerance' must be above 0 and below 1");
    settings.tolerance = tolerance;
  } else if (name == "effort") {
    settings.effort = real();
    if (settings.effort <= 0) reject(field.value.range, "'effort' must be positive");
  } else if (name == "split") {
    const auto split =
        workspace_.builder.truth_of(evaluator.value(field.value, Context::constant(subject)).entries[0]);
    if (!split) reject(field.value.range, "'split' must be 'true' or 'false'");
    settings.split = *split;
  } else if (name == "fit") {
    settings.fit = fit_named(field.value);
  } else {
    const std::string guess = did_you_mean(name, {"order", "symbols", "tolerance", "effort", "split", "fit"});
    reject(field.name, concat("unknown setting ", subject),
           guess.empty() ? "the settings are order, symbols, tolerance, effort, split and fit" : guess);
  }
  given_.push_back(field.name);
}

}  // namespace nncs
