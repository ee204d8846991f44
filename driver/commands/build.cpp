#include "codegen/standalone/object.h"
#include "driver/commands/commands.h"
#include "driver/link/linker.h"
#include "verifier/command/status.h"
#include "verifier/files/output_file.h"

namespace nncs {
namespace {

std::string make_escaped(const std::filesystem::path& path) {
  std::string text;
  for (const char letter : std::filesystem::absolute(path).string()) {
    if (letter == ' ' || letter == '#') text += '\\';
    if (letter == '$') text += '$';
    text += letter;
  }
  return text;
}

/// The rule that tells a build system when the verifier is out of date.
std::string dependency_rule(const std::string& output, const Model& model) {
  std::string rule = make_escaped(output) + ':';
  for (const std::filesystem::path& file : files_of(model)) {
    // Inline networks and modules of the standard library have no file.
    if (std::error_code ignored; std::filesystem::exists(file, ignored)) rule += ' ' + make_escaped(file);
  }
  return rule + '\n';
}

}  // namespace

int build_command(const SpecArguments& spec, const BuildArguments& arguments) {
  Model model = load_model(spec);
  if (arguments.mpi && model.forever) throw InputError("--mpi does not work with 'horizon forever'");
  if (arguments.order) model.settings.order = arguments.order;
  const OutputFile output(arguments.output, files_of(model));
  std::optional<OutputFile> depfile;
  if (arguments.depfile && depfile.emplace(*arguments.depfile, files_of(model)).collides_with(output)) {
    throw InputError("two outputs would both go to '" + arguments.output + "'");
  }
  const std::string object = verifier_object(model, find_target(arguments.cpu));
  if (arguments.object_only) {
    output.write(object);
  } else {
    output.write(link_verifier(object, arguments.mpi), OutputFile::Mode::program);
  }
  if (depfile) depfile->write(dependency_rule(arguments.output, model));
  return exit_success;
}

}  // namespace nncs
