#include <unistd.h>

#include "driver/commands/commands.h"
#include "frontend/frontend.h"
#include "report/terminal.h"
#include "verifier/command/status.h"

namespace nncs {

Model load_model(const SpecArguments& spec, bool warn) {
  LoadOptions options{.network_paths = {spec.network_paths.begin(), spec.network_paths.end()},
                      .colour = wants_colour(STDERR_FILENO)};
  for (const std::string& constant : spec.constants) {
    const std::size_t equals = constant.find('=');
    if (equals == 0 || equals == std::string::npos) {
      throw InputError("--set takes NAME=VALUE, as in --set mass=12, not '" + constant + "'");
    }
    options.constants.emplace_back(constant.substr(0, equals), constant.substr(equals + 1));
  }
  try {
    Loaded loaded = load_spec(spec.path, options);
    if (warn) print_note(loaded.warnings);
    return std::move(loaded.model);
  } catch (const InputError& error) {
    throw RenderedError(error.what());
  }
}

int check_command(const SpecArguments& spec) {
  load_model(spec);
  return exit_success;
}

}  // namespace nncs
