#include "tests/runtime/analysis/support.h"

#include <doctest/doctest.h>

#include "codegen/jit/jit.h"
#include "frontend/frontend.h"
#include "runtime/schedule/thread_pool.h"
#include "verifier/files/temporary_folder.h"

namespace nncs::test {

int number_from_environment(const char* name, int otherwise) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets a variable.
  return value != nullptr ? std::stoi(value) : otherwise;
}

const std::filesystem::path& kernel_cache() {
  static const TemporaryFolder cache;
  return cache.path();
}

Result analyse_text(const std::string& text, const Setup& setup) {
  const Model model = load_spec_text(text, "test.nncs").model;
  Jit jit(model, {setup.cpu, kernel_cache()});
  ThreadPool executor(setup.threads);
  return analyse(model, jit, executor, setup.options);
}

std::string verdicts_of(const Result& result) {
  std::string letters;
  for (const SpecResult& spec : result.specs)
    letters += spec.verdict == Verdict::verified ? 'V' : (spec.verdict == Verdict::violated ? 'X' : '?');
  return letters;
}

void expect(const std::string& system, const std::vector<std::string>& specs) {
  std::string text = system + "\nsettings { effort = 0.002; }\n";
  for (std::size_t s = 0; s < specs.size(); ++s)
    text += "spec s" + std::to_string(s) + ":" + specs[s].substr(1) + ";\n";
  const Result result = analyse_text(text);
  const std::string verdicts = verdicts_of(result);
  for (std::size_t s = 0; s < specs.size(); ++s) {
    const char wanted = specs[s][0];
    const bool lenient = wanted == 'v' || wanted == 'x';
    INFO(system, "\n", specs[s], "\n", result.specs[s].reason);
    if (!lenient || verdicts[s] != '?') CHECK(verdicts[s] == static_cast<char>(std::toupper(wanted)));
  }
}

}  // namespace nncs::test
