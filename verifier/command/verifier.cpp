#include "verifier/command/verifier.h"

#include "model/serialise.h"
#include "runtime/schedule/thread_pool.h"
#include "verifier/command/map.h"
#include "verifier/command/processor.h"
#include "verifier/command/run.h"
#include "verifier/command/status.h"
#include "verifier/command/stopwatch.h"
#include "verifier/files/output_file.h"

namespace nncs {

EmbeddedKernels::EmbeddedKernels(const Embedded& embedded)
    : tables_(embedded.tables, embedded.tables + embedded.table_count) {
  require_features(embedded.cpu, {embedded.features, embedded.features + embedded.feature_count});
}

const KernelTable& EmbeddedKernels::kernels(int order) {
  std::string held;
  for (const KernelTable* table : tables_) {
    if (table->order == order) return *table;
    held.append(held.empty() ? "" : ", ").append(std::to_string(table->order));
  }
  throw InputError("this verifier has no kernels of order " + std::to_string(order) + ", only of " + held +
                   "; make one that has with 'nncsc build --order " + std::to_string(order) + "'");
}

int verifier_main(const Embedded& embedded, int argc, const char* const* argv, const Enlist& enlist) {
  const std::string program = argc > 0 ? std::filesystem::path(argv[0]).filename() : "verifier";
  return guarded_main(program, [&] {
    const Stopwatch watch;
    const Model model = deserialise({embedded.model, static_cast<std::size_t>(embedded.model_size)});
    // The spec is no longer needed, but it may well lie where it lay for the build.
    Provenance provenance{watch.seconds(), files_of(model)};
    provenance.files.emplace_back("/proc/self/exe");

    const std::optional<RunOptions> options =
        parse_verifier_arguments(program, model.path, embedded.version, argc, argv);
    if (!options) return exit_success;
    if (enlist && (options->gap || model.forever)) {
      throw InputError(std::string(options->gap ? "'map'" : "'horizon forever'") +
                       " does not work in a verifier that is built with --mpi");
    }
    EmbeddedKernels kernels(embedded);
    ThreadPool executor(options->threads);
    if (options->gap) return map_and_report(model, provenance, kernels, executor, *options);
    return run_and_report(model, provenance, kernels, executor, *options,
                          enlist ? enlist(model, *options) : nullptr);
  });
}

}  // namespace nncs
