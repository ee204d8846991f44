#include "verifier/command/map.h"

#include <unistd.h>

#include "report/map_text.h"
#include "report/picture/start_map.h"
#include "report/terminal.h"
#include "verifier/command/interrupt.h"
#include "verifier/command/outputs.h"
#include "verifier/command/status.h"
#include "verifier/command/stopwatch.h"

namespace nncs {

int map_and_report(const Model& model, const Provenance& provenance, KernelSource& kernels,
                   Executor& executor, const RunOptions& options) {
  if (options.checkpoint) throw InputError("--checkpoint does not work with 'map'");
  if (model.specs.empty()) throw InputError(model.path + " has no spec to map");
  const RunOutputs outputs = check_outputs(options, provenance);
  const std::vector<std::size_t> axes =
      options.plot ? map_axes(model, *options.plot) : std::vector<std::size_t>{};

  const InterruptScope interrupts;
  const double compiled_before = kernels.compile_seconds();
  const Stopwatch watch;
  const MapResult map = [&] {
    ProgressLine line(STDERR_FILENO);
    AnalysisOptions analysis = analysis_options(options);
    analysis.interrupt = &InterruptScope::flag();
    analysis.progress = [&](const Progress& progress) { line.update(progress); };
    return map_starts(model, kernels, executor, analysis, options.gap.value());
  }();
  const Timings timings{provenance.load_seconds, kernels.compile_seconds(),
                        watch.seconds() - (kernels.compile_seconds() - compiled_before)};

  outputs.print(map_text(model, map, timings));
  if (outputs.json) outputs.json->write(map_json(model, map, timings));
  if (outputs.plot) outputs.plot->write(map_svg(model, map, axes));
  if (outputs.report) outputs.report->write(map_html(model, map));
  return map.shortfall.empty() ? exit_success : exit_unknown;
}

}  // namespace nncs
