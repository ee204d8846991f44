#include <fmt/format.h>
#include <unistd.h>

#include "driver/commands/commands.h"
#include "driver/session/limit_search.h"
#include "report/picture/picture.h"
#include "report/terminal.h"
#include "runtime/analysis/deadline.h"
#include "runtime/schedule/thread_pool.h"
#include "verifier/command/interrupt.h"
#include "verifier/command/outputs.h"
#include "verifier/command/status.h"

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

/// At the verified value, or else the violated one.
void draw_limit(const LimitResult& limit, const RunOutputs& outputs, Axes axes, Executor& executor,
                const AnalysisOptions& analysis) {
  const std::optional<Probe>& shown = limit.verified ? limit.verified : limit.violated;
  if (!shown) return print_note("No value was decided, so there is nothing to draw.");
  const Deadline drawing(analysis);
  const Subject subject{shown->model, shown->result, *shown->kernels, executor,
                        [&] { return drawing.passed(); }};
  if (outputs.plot) outputs.plot->write(plot_svg(subject, axes));
  if (outputs.report) outputs.report->write(report_html(subject));
}

}  // namespace

int limit_command(const SpecArguments& spec, const LimitArguments& arguments) {
  check_limit_arguments(spec, arguments);
  const RunOptions& options = arguments.run.options;
  const LimitQuestion question{arguments.constant, arguments.from, arguments.to, options.gap.value()};
  bool warn = true;
  const LoadWithValue load = [&](const std::string& value) {
    SpecArguments changed = spec;
    changed.constants.push_back(arguments.constant + '=' + value);
    return load_model(changed, std::exchange(warn, false));
  };
  const Model first = check_limit_ends(question, load);
  const RunOutputs outputs = check_outputs(options, {0, files_of(first)});
  const Axes axes = options.plot ? plot_axes(first, *options.plot) : Axes{};

  AnalysisOptions analysis = analysis_options(options);
  analysis.interrupt = &InterruptScope::flag();
  analysis.simulate_margins = options.report.has_value();
  KernelStore store(arguments.run.cpu);
  ThreadPool executor(options.threads);
  const InterruptScope interrupts;
  const LimitResult limit = find_limit(question, load, store, executor, analysis, [&](const Probe& probe) {
    if (is_terminal(STDERR_FILENO))
      print_note(
          fmt::format("  {}: {}", question.setting(probe.value), verdict_name(probe.result.verdict())));
  });
  outputs.print(limit_text(limit));
  if (outputs.json) outputs.json->write(limit_json(limit));
  if (outputs.plot || outputs.report) draw_limit(limit, outputs, axes, executor, analysis);
  return limit.shortfall.empty() ? exit_success : exit_unknown;
}

}  // namespace nncs
