#include <fmt/format.h>
#include <unistd.h>

#include "codegen/jit/cache.h"
#include "codegen/jit/jit.h"
#include "driver/commands/commands.h"
#include "report/decimal.h"
#include "report/json_text.h"
#include "report/picture/picture.h"
#include "report/terminal.h"
#include "runtime/analysis/deadline.h"
#include "runtime/schedule/tbb_executor.h"
#include "runtime/search/bracket.h"
#include "verifier/command/interrupt.h"
#include "verifier/command/outputs.h"
#include "verifier/command/status.h"
#include "verifier/command/stopwatch.h"

namespace nncs {
namespace {

void check_limit_arguments(const SpecArguments& spec, const LimitArguments& arguments) {
  if (!std::isfinite(arguments.to - arguments.from)) throw InputError("--from and --to take finite numbers");
  if (arguments.from == arguments.to)
    throw InputError("--from and --to are the same, so there is no range to search");
  if (arguments.run.options.checkpoint) throw InputError("--checkpoint does not work with 'limit'");
  if (std::ranges::any_of(spec.constants,
                          [&](const std::string& set) { return set.starts_with(arguments.constant + '='); }))
    throw InputError("'" + arguments.constant + "' is given to both --of and --set");
}

class LimitSearch {
 public:
  LimitSearch(const SpecArguments& spec, const LimitArguments& arguments)
      : spec_(spec),
        arguments_(arguments),
        options_(arguments.run.options),
        analysis_(analysis_options(options_)),
        executor_(options_.threads) {
    analysis_.interrupt = &InterruptScope::flag();
    analysis_.simulate_margins = options_.report.has_value();
  }

  int run() {
    const Model first = load_at(arguments_.from, true);
    load_at(arguments_.to, false);
    if (first.specs.empty()) throw InputError(first.path + " has no spec whose limit could be found");
    const RunOutputs outputs = check_outputs(options_, {0, files_of(first)});
    const Axes axes = options_.plot ? plot_axes(first, *options_.plot) : Axes{};

    const InterruptScope interrupts;
    const Bracket bracket = find_bracket(
        arguments_.from, arguments_.to, options_.gap.value(),
        [this](double value, double effort) { return decide(value, effort); },
        [this] { return deadline_.passed(); });
    const std::string reason = bracket.closed ? "" : shortfall(bracket);
    outputs.print(text(bracket, reason));
    if (outputs.json) outputs.json->write(json(bracket, reason));
    if (outputs.plot || outputs.report) draw(outputs, axes);
    return bracket.closed ? exit_success : exit_unknown;
  }

 private:
  struct Decided {
    Model model;
    Result result;
  };

  [[nodiscard]] std::string setting(double value) const {
    return arguments_.constant + " = " + shortest_decimal(value);
  }

  Model load_at(double value, bool warn) {
    const Stopwatch watch;
    SpecArguments spec = spec_;
    spec.constants.push_back(arguments_.constant + '=' + shortest_decimal(value));
    try {
      Model model = load_model(spec, warn);
      timings_.load += watch.seconds();
      return model;
    } catch (const RenderedError& error) {
      throw RenderedError(fmt::format("nncsc: error: 'limit' cannot read the spec with {}:\n{}",
                                      setting(value), error.what()));
    }
  }

  /// Between whole numbers, a value that the spec does not take shows that it wants whole ones.
  std::optional<Verdict> decide(double value, double effort) {
    const auto is_whole = [](double x) { return x == std::floor(x); };
    Decided found;
    try {
      found.model = load_at(value, false);
    } catch (const RenderedError&) {
      if (is_whole(value) || !is_whole(arguments_.from) || !is_whole(arguments_.to)) throw;
      return std::nullopt;
    }
    found.model.settings.effort *= effort;
    const Stopwatch watch;
    {
      Jit jit(found.model, {arguments_.run.cpu, default_cache_directory(), &objects_});
      found.result = analyse(found.model, jit, executor_, deadline_.remaining());
      timings_.compile += jit.compile_seconds();
      timings_.analysis += watch.seconds() - jit.compile_seconds();
    }
    ++runs_;
    const Verdict verdict = found.result.verdict();
    if (is_terminal(STDERR_FILENO))
      print_note(fmt::format("  {}: {}", setting(value), verdict_name(verdict)));
    if (verdict != Verdict::unknown)
      (verdict == Verdict::verified ? verified_ : violated_) = std::move(found);
    return verdict;
  }

  [[nodiscard]] std::string shortfall(const Bracket& bracket) const {
    if (bracket.violated == arguments_.from)
      return "a spec is violated at --from already; start where all of them hold";
    if (bracket.verified == arguments_.to)
      return "all specs hold at --to; search further to find where one fails";
    if (deadline_.passed()) return deadline_.interrupted() ? "interrupted" : "the time ran out";
    if (!bracket.verified)
      return "no value was verified, not even --from; `nncsc run` with that value says why";
    return bracket.violated ? "the values in between were not decided" : "the values beyond were not decided";
  }

  [[nodiscard]] std::string text(const Bracket& bracket, const std::string& reason) const {
    std::string text;
    if (bracket.verified) text += "verified  at " + setting(*bracket.verified) + '\n';
    if (bracket.violated) {
      const std::vector<SpecResult>& specs = violated_->result.specs;
      const auto broken = std::ranges::find(specs, Verdict::violated, &SpecResult::verdict) - specs.begin();
      text += fmt::format("violated  at {}, which breaks {}\n", setting(*bracket.violated),
                          violated_->model.specs[broken].name);
    }
    if (!reason.empty())
      text += fmt::format("The limit is not bracketed to {:g} %: {}.\n", 100 * *options_.gap, reason);
    return text + fmt::format("\n{} run{} in {:.2f} s\n", runs_, runs_ == 1 ? "" : "s", deadline_.seconds());
  }

  [[nodiscard]] std::string json(const Bracket& bracket, const std::string& reason) const {
    const auto number = [](std::optional<double> value) { return value ? shortest_decimal(*value) : "null"; };
    std::vector members{json_member("format", std::to_string(result_format)),
                        json_member("of", json_string(arguments_.constant)),
                        json_member("verified", number(bracket.verified)),
                        json_member("violated", number(bracket.violated)),
                        json_member("gap", number(options_.gap)),
                        json_member("runs", std::to_string(runs_)),
                        json_member("seconds", timings_json(timings_))};
    if (!reason.empty()) members.push_back(json_member("reason", json_string(reason)));
    return json_document(members);
  }

  /// At the verified value, or else the violated one.
  void draw(const RunOutputs& outputs, Axes axes) {
    const std::optional<Decided>& shown = verified_ ? verified_ : violated_;
    if (!shown) return print_note("No value was decided, so there is nothing to draw.");
    const Model model = model_as_analysed(shown->model, shown->result);
    Jit jit(model, {arguments_.run.cpu, default_cache_directory(), &objects_});
    const Deadline drawing(analysis_);
    const Subject subject{model, shown->result, jit, executor_, [&] { return drawing.passed(); }};
    if (outputs.plot) outputs.plot->write(plot_svg(subject, axes));
    if (outputs.report) outputs.report->write(report_html(subject));
  }

  const SpecArguments& spec_;
  const LimitArguments& arguments_;
  const RunOptions& options_;
  AnalysisOptions analysis_;
  Deadline deadline_{analysis_};
  TbbExecutor executor_;
  std::map<std::string, std::string> objects_;
  std::optional<Decided> verified_;
  std::optional<Decided> violated_;
  Timings timings_;
  int runs_ = 0;
};

}  // namespace

int limit_command(const SpecArguments& spec, const LimitArguments& arguments) {
  check_limit_arguments(spec, arguments);
  return LimitSearch(spec, arguments).run();
}

}  // namespace nncs
