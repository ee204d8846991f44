#include "verifier/command/run.h"

#include "codegen/jit/cache.h"
#include "codegen/jit/jit.h"
#include "driver/commands/commands.h"
#include "driver/layout/prefetch.h"
#include "runtime/schedule/thread_pool.h"
#include "verifier/command/map.h"
#include "verifier/command/stopwatch.h"
#include "verifier/files/output_file.h"

namespace nncs {

int run_command(const SpecArguments& spec, const RunArguments& arguments) {
  const Stopwatch watch;
  const Model model = load_model(spec);
  const Provenance provenance{watch.seconds(), files_of(model)};
  Jit jit(model, {arguments.cpu, default_cache_directory()});
  ThreadPool executor(arguments.options.threads);
  if (arguments.options.gap) return map_and_report(model, provenance, jit, executor, arguments.options);
  Prefetcher kernels(jit);
  return run_and_report(model, provenance, kernels, executor, arguments.options);
}

}  // namespace nncs
