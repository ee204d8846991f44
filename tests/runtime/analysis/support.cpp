#include "tests/runtime/analysis/support.h"

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/schedule/tbb_executor.h"
#include "verifier/files/temporary_folder.h"

namespace nncs::test {

const std::filesystem::path& kernel_cache() {
  static const TemporaryFolder cache;
  return cache.path();
}

Result analyse_text(const std::string& text, const Setup& setup) {
  const Model model = load_spec_text(text, "test.nncs").model;
  Jit jit(model, {setup.cpu, kernel_cache()});
  TbbExecutor executor(setup.threads);
  return analyse(model, jit, executor, setup.options);
}

std::string verdicts_of(const Result& result) {
  std::string letters;
  for (const SpecResult& spec : result.specs)
    letters += spec.verdict == Verdict::verified ? 'V' : (spec.verdict == Verdict::violated ? 'X' : '?');
  return letters;
}

}  // namespace nncs::test
