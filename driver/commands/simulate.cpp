#include "codegen/jit/cache.h"
#include "codegen/jit/jit.h"
#include "driver/commands/commands.h"
#include "frontend/text/decode.h"
#include "report/json.h"
#include "verifier/command/status.h"
#include "verifier/files/output_file.h"

namespace nncs {

int simulate_command(const SpecArguments& spec, const SimulateArguments& arguments) {
  Model model = load_model(spec);
  std::vector<std::filesystem::path> inputs = files_of(model);
  std::optional<Counterexample> example;
  if (arguments.replay) {
    const std::string text = read_text_file(*arguments.replay);
    model = model_for_replay(model, text, *arguments.replay);
    example = read_counterexample(model, text, *arguments.replay, arguments.spec);
    inputs.emplace_back(*arguments.replay);
  }
  const OutputFile output(arguments.output, inputs);

  // Simulation does not depend on the order, and the lowest compiles fastest.
  Jit jit(model, {.cache = default_cache_directory()});
  const KernelTable& kernels = jit.kernels(1);
  std::string warnings;
  output.stream([&](const OutputFile::Sink& sink) {
    warnings = example ? write_replay_csv(model, kernels, example->scenario, arguments.csv, sink)
                       : write_samples_csv(model, kernels, arguments.csv, sink);
  });
  print_note(warnings);
  return exit_success;
}

}  // namespace nncs
