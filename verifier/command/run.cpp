#include "verifier/command/run.h"

#include <unistd.h>

#include <algorithm>

#include "report/json.h"
#include "report/picture/picture.h"
#include "report/terminal.h"
#include "verifier/checkpoint/checkpoint.h"
#include "verifier/command/interrupt.h"
#include "verifier/command/status.h"
#include "verifier/command/stopwatch.h"
#include "verifier/files/output_file.h"

namespace nncs {
namespace {

/// The files that a run was asked for, each known to be writable and apart from the others.
struct RunOutputs {
  std::optional<OutputFile> json;
  std::optional<OutputFile> plot;
  std::optional<OutputFile> report;
  std::optional<OutputFile> checkpoint;
  bool take_standard_output = false;
};

RunOutputs check_outputs(const RunOptions& options, const Provenance& provenance) {
  std::vector<OutputFile> all;
  const auto check = [&](const std::optional<std::string>& path) -> std::optional<OutputFile> {
    if (!path) return std::nullopt;
    const OutputFile file(*path, provenance.files);
    if (std::ranges::any_of(all, [&](const OutputFile& other) { return file.collides_with(other); })) {
      throw InputError("two outputs would both go to '" + *path + "'");
    }
    return all.emplace_back(file);
  };
  return {check(options.json), check(options.plot_file), check(options.report), check(options.checkpoint),
          std::ranges::any_of(all, &OutputFile::is_standard_output)};
}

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
          .timeout = options.timeout};
}

int run_and_report(const Model& model, const Provenance& provenance, KernelSource& kernels,
                   Executor& executor, const RunOptions& options, Distributor* distributor) {
  const RunOutputs outputs = check_outputs(options, provenance);
  const Axes axes = options.plot ? plot_axes(model, *options.plot) : Axes{};
  AnalysisOptions analysis = analysis_options(options);
  analysis.distributor = distributor;
  std::optional<Checkpoint> checkpoint;
  if (outputs.checkpoint)
    analysis.journal = &checkpoint.emplace(*options.checkpoint, *outputs.checkpoint, analysis, print_note);

  const InterruptScope interrupts;
  const double compiled_before = kernels.compile_seconds();
  const Stopwatch watch;
  const Result result = analyse_attended(model, kernels, executor, analysis);
  const Timings timings{.load = provenance.load_seconds,
                        .compile = kernels.compile_seconds(),
                        .analysis = watch.seconds() - (kernels.compile_seconds() - compiled_before)};

  // The verdicts come first, so that they are not lost if a file then fails.
  if (outputs.take_standard_output) {
    print_note(result_text(model, result, timings, wants_colour(STDERR_FILENO), options.full));
  } else {
    OutputFile("-").write(result_text(model, result, timings, wants_colour(STDOUT_FILENO), options.full));
  }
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
