#include "codegen/standalone/object.h"
#include "codegen/target/unit.h"
#include "driver/commands/commands.h"
#include "frontend/frontend.h"
#include "verifier/command/status.h"
#include "verifier/files/output_file.h"

namespace nncs {

int emit_command(const SpecArguments& spec, const EmitArguments& arguments) {
  const Model model = load_model(spec);
  const OutputFile output(arguments.output, files_of(model));
  if (arguments.stage == "ir") {
    output.write(print_ir(model));
  } else {
    KernelUnit unit(model, arguments.order.value_or(needed_orders(model).front()),
                    find_target(arguments.cpu));
    output.write(arguments.stage == "llvm" ? std::move(unit).llvm_text() : std::move(unit).assembly());
  }
  return exit_success;
}

}  // namespace nncs
