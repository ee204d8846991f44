#include "driver/session/session.h"

#include <utility>

#include "driver/session/compiler_lock.h"
#include "driver/session/default_arithmetic.h"
#include "frontend/limits.h"
#include "frontend/parsed_spec.h"
#include "frontend/text/decode.h"
#include "model/error.h"
#include "report/json.h"
#include "report/picture/picture.h"
#include "runtime/analysis/deadline.h"
#include "runtime/schedule/thread_pool.h"
#include "verifier/command/run.h"
#include "verifier/command/stopwatch.h"

namespace nncs {
namespace {

/// What one call computes with. Its threads are its own: they take its arithmetic as they start, and are gone
/// when it ends, so neither another library nor a `fork` can have spoilt them.
struct Workplace {
  explicit Workplace(const Request& request)
      : pool(request.options.threads), options(analysis_options(request.options)) {
    options.keep_leaves = true;
    options.interrupt = &request.interrupt;
  }

  DefaultArithmetic arithmetic;
  ThreadPool pool;
  AnalysisOptions options;
};

template <class Draw>
auto draw_analysed(const Analysed& analysed, const Request& request, const Draw& draw) {
  Workplace place(request);
  const Deadline deadline(place.options);
  return draw(
      {analysed.model, analysed.result, *analysed.kernels, place.pool, [&] { return deadline.passed(); }});
}

}  // namespace

Scene Analysed::plot(const std::string& axes, const Request& request) const {
  return draw_analysed(*this, request,
                       [&](const Subject& subject) { return plot_scene(subject, plot_axes(model, axes)); });
}

std::string Analysed::report(const Request& request) const {
  return draw_analysed(*this, request, report_html);
}

Session::Session(const std::filesystem::path& path, std::optional<std::string> text, LoadOptions options)
    : path_(path),
      text_(text ? std::move(*text) : read_file(path, limits::source_bytes)),
      options_(std::move(options)) {
  std::error_code ignored;
  base_ = std::filesystem::current_path(ignored);
  const DefaultArithmetic arithmetic;
  const auto lock = lock_compiler();
  parsed_ = std::make_unique<ParsedSpec>(text_, path_, options_, base_);
}

Session::~Session() = default;

const std::vector<std::string>& Session::networks() const { return parsed_->networks(); }

std::map<std::string, int> Session::inputs_of_pending(const Request& request) {
  const DefaultArithmetic arithmetic;
  const auto lock = lock_compiler();
  return parsed_->inputs_of_pending(request.networks);
}

Loaded Session::load(const Request& request) {
  const auto lock = lock_compiler();
  return parsed_->load(request.networks);
}

Analysed Session::verify(const Request& request) {
  Workplace place(request);
  const Stopwatch loading;
  Loaded loaded = load(request);
  Analysed run{
      .model = std::move(loaded.model), .full = request.options.full, .warnings = std::move(loaded.warnings)};
  run.kernels = store_.kernels_for(run.model);
  run.timings.load = loading.seconds() - run.kernels->compile_seconds();
  run.result = analyse(run.model, *run.kernels, place.pool, place.options);
  if (run.model.forever) run.model = model_as_analysed(run.model, run.result);
  run.timings.compile = run.kernels->compile_seconds();
  run.timings.analysis = loading.seconds() - run.timings.load - run.timings.compile;
  return run;
}

Mapped Session::map(const Request& request) {
  Workplace place(request);
  const Stopwatch watch;
  Loaded loaded = load(request);
  if (loaded.model.specs.empty()) throw InputError(loaded.model.path + " has no spec to map");
  Timings timings{.load = watch.seconds()};
  const std::shared_ptr<KernelSource> kernels = store_.kernels_for(loaded.model);
  MapResult map = map_starts(loaded.model, *kernels, place.pool, place.options, request.options.gap.value());
  timings.compile = kernels->compile_seconds();
  timings.analysis = watch.seconds() - timings.load - timings.compile;
  return {std::move(loaded.model), std::move(map), timings, std::move(loaded.warnings)};
}

Limited Session::limit(const Request& request, const LimitQuestion& question) {
  Workplace place(request);
  Limited found;
  const LoadWithValue load_with = [&](const std::string& value) {
    LoadOptions options = options_;
    std::erase_if(options.constants, [&](const auto& set) { return set.first == question.constant; });
    options.constants.emplace_back(question.constant, value);
    const auto lock = lock_compiler();
    Loaded loaded = ParsedSpec(text_, base_ / path_, std::move(options), base_).load(request.networks);
    found.warnings = std::move(loaded.warnings);
    return std::move(loaded.model);
  };
  check_limit_ends(question, load_with);
  KernelStore store;
  found.limit = find_limit(question, load_with, store, place.pool, place.options);
  return found;
}

Simulated Session::simulate(const Request& request, const CsvOptions& options,
                            const std::optional<Replay>& replay) {
  const DefaultArithmetic arithmetic;
  Loaded loaded = load(request);
  const std::shared_ptr<KernelSource> source = store_.kernels_for(loaded.model);
  // Simulation does not depend on the order, and the lowest compiles fastest.
  const KernelTable& kernels = source->kernels(1);
  Simulated table{.states = loaded.model.states.size(), .warnings = std::move(loaded.warnings)};
  const TableSink sink{[&](const std::vector<std::string>& names) { table.columns = names; },
                       [&](std::span<const double> row) {
                         if (request.interrupt) throw std::runtime_error("the simulation was interrupted");
                         table.values.insert(table.values.end(), row.begin(), row.end());
                       }};
  if (replay) {
    const Model model = model_for_replay(loaded.model, replay->json, "replay");
    const Counterexample example = read_counterexample(model, replay->json, "replay", replay->spec);
    table.warnings += tabulate_replay(model, kernels, example.scenario, options, sink);
  } else {
    table.warnings += tabulate_samples(loaded.model, kernels, options, sink);
  }
  return table;
}

}  // namespace nncs
