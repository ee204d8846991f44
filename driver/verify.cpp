#include "driver/verify.h"

#include "codegen/jit/cache.h"
#include "codegen/jit/jit.h"
#include "runtime/schedule/available.h"
#include "runtime/schedule/thread_pool.h"

namespace nncs {

Verification verify(const std::filesystem::path& spec, const VerifyOptions& options) {
  Loaded loaded = load_spec(spec, options.load);
  Verification verification{std::move(loaded.model), std::move(loaded.warnings)};
  Jit jit(verification.model, {.cache = default_cache_directory()});
  ThreadPool executor(options.threads.value_or(available_threads()));
  verification.result = analyse(verification.model, jit, executor, options.analysis);
  verification.model = model_as_analysed(verification.model, verification.result);
  return verification;
}

}  // namespace nncs
