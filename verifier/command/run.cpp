#include "verifier/command/run.h"

#include <unistd.h>

#include <algorithm>

#include "report/json.h"
#include "report/picture/picture.h"
#include "report/terminal.h"
#include "verifier/checkpoint/checkpoint.h"
#include "verifier/command/interrupt.h"
#include "verifier/command/outputs.h"
#include "verifier/command/status.h"
#include "verifier/command/stopwatch.h"

namespace nncs {
namespace {

Result analyse_attended(const Model& model, KernelSource& kernels, Executor& executor,
                        AnalysisOptions options) {
  ProgressLine line(STDERR_FILENO);
  options.interrupt = &InterruptScope::flag();
  options.progress = [&](const Progress& progress) { line.update(progress); };
  return analyse(model, kernels, executor, options);
}

}  // namespace

AnalysisOptions analysis_options(const RunOptions& options) {
  return {.full = options.full,
          .split = !options.no_split,
          .keep_leaves = options.plot || options.report,
          .order = options.order,
          .timeout = options.timeout,
          .simulate_margins = true};
}

int run_and_report(const Model& loaded, const Provenance& provenance, KernelSource& kernels,
                   Executor& executor, const RunOptions& options, Distributor* distributor) {
  if (loaded.forever && options.checkpoint)
    throw InputError("--checkpoint does not work with 'horizon forever'");
  const RunOutputs outputs = check_outputs(options, provenance);
  const Axes axes = options.plot ? plot_axes(loaded, *options.plot) : Axes{};
  AnalysisOptions analysis = analysis_options(options);
  analysis.distributor = distributor;
  std::optional<Checkpoint> checkpoint;
  if (outputs.checkpoint)
    analysis.journal = &checkpoint.emplace(*options.checkpoint, *outputs.checkpoint, analysis, print_note);

  const InterruptScope interrupts;
  const double compiled_before = kernels.compile_seconds();
  const Stopwatch watch;
  const Result result = analyse_attended(loaded, kernels, executor, analysis);
  const std::optional<Model> stretched =
      loaded.forever ? std::optional(model_as_analysed(loaded, result)) : std::nullopt;
  const Model& model = stretched ? *stretched : loaded;
  const Timings timings{.load = provenance.load_seconds,
                        .compile = kernels.compile_seconds(),
                        .analysis = watch.seconds() - (kernels.compile_seconds() - compiled_before)};

  // The verdicts come first, so that they are not lost if a file then fails.
  outputs.print(result_text(model, result, timings, outputs.wants_colour(), options.full));
  if (outputs.json) outputs.json->write(result_json(model, result, timings));

  // Pictures enclose the pieces again. They get a timeout of their own, then make do with the result's boxes.
  const Stopwatch drawing;
  const Subject subject{model, result, kernels, executor, [&] {
                          return InterruptScope::flag() ||
                                 (distributor != nullptr && distributor->interrupted()) ||
                                 (options.timeout && drawing.seconds() > *options.timeout);
                        }};
  if (outputs.plot) outputs.plot->write(plot_svg(subject, axes));
  if (outputs.report) outputs.report->write(report_html(subject));
  if (checkpoint) checkpoint->confirm_end();
  return exit_status(result.verdict());
}

}  // namespace nncs
