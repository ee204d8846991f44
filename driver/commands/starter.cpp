#include <fmt/format.h>

#include <filesystem>

#include "driver/commands/commands.h"
#include "frontend/network/reader.h"
#include "verifier/command/status.h"
#include "verifier/files/output_file.h"

namespace nncs {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view starter_without_network =
    R"(// A cart that a small network brings to rest. Put your own plant, network and specs in its place.

state x in [0.9, 1];                  // any start in the interval
state v = 0;                          // one start
input force;                          // set by the controller, held between samples

// For a network in a file: network policy from "policy.onnx";
network policy {
  input 2;
  dense 2 tanh   { weights = [[0.5, 0], [0, 0.5]]; bias = [0, 0]; }
  dense 1 linear { weights = [[-2, -4]]; bias = [0]; }
}

controller every 0.1 {
  force = policy([x, v]);
}

plant {
  x' = v;
  v' = force;
}

horizon 6;

spec gentle: always abs(v) <= 0.5;
spec arrives: x in [-0.1, 0.1] at end;
)";

constexpr std::string_view starter_with_network =
    R"(// A start for your spec: the sizes fit the network, and everything else is a placeholder.

// One state per input of the network. Give each its name and the interval it starts in.
{states}input {inputs};

{activation_note}network policy from "{path}"{with};

// Set the period, and scale the states here if the network was trained on scaled ones.
controller every 0.1 {{
  {targets} = policy([{arguments}]);
}}

// Write your differential equations here.
plant {{
{plant}}}

horizon 10 steps;

// Other forms: never C, eventually C, C at end.
spec bounded: always x1 in [-10, 10];
)";

/// `pattern` for each number from 1 to `count`, with `separator` between them.
std::string numbered(std::string_view pattern, int count, std::string_view separator = "") {
  std::string text;
  for (int i = 1; i <= count; ++i)
    text.append(i == 1 ? "" : separator).append(fmt::format(fmt::runtime(pattern), i));
  return text;
}

/// The network's path as a spec in `folder` must spell it.
std::string path_in_spec(const fs::path& network, const fs::path& folder) {
  const std::string path = network.is_absolute() ? network : fs::proximate(network, folder);
  if (path.find_first_of("\"\n\r") != std::string::npos) {
    throw InputError("a spec cannot name '" + path + "', which has a double quote or a line break in it");
  }
  return path;
}

std::string starter_around(const fs::path& network, const fs::path& folder) {
  const NetworkSummary summary = summarise_network(network);
  std::string plant;
  for (int i = 1; i <= summary.inputs; ++i) {
    plant += fmt::format("  x{0}' = -x{0}", i);
    for (int j = i; j <= summary.outputs; j += summary.inputs) plant += fmt::format(" + 0.01*u{}", j);
    plant += ";\n";
  }
  const std::string inputs = numbered("u{}", summary.outputs, ", ");
  const bool unnamed = summary.unnamed_activations > 0;
  return fmt::format(
      starter_with_network, fmt::arg("states", numbered("state x{} in [0, 0.01];\n", summary.inputs)),
      fmt::arg("inputs", inputs), fmt::arg("path", path_in_spec(network, folder)),
      fmt::arg("activation_note",
               unnamed ? "// The file names no activations. These are guesses: correct them, one per layer.\n"
                       : ""),
      fmt::arg("with",
               unnamed ? " with " + numbered("relu, ", summary.unnamed_activations - 1) + "linear" : ""),
      fmt::arg("targets", summary.outputs == 1 ? inputs : '[' + inputs + ']'),
      fmt::arg("arguments", numbered("x{}", summary.inputs, ", ")), fmt::arg("plant", plant));
}

}  // namespace

int inspect_command(const std::string& network) {
  const std::string text = summarise_network(network).text;
  OutputFile("-").write(text.ends_with('\n') ? text : text + '\n');
  return exit_success;
}

int init_command(const InitArguments& arguments) {
  if (arguments.network && arguments.network->ends_with(".nncs")) {
    throw InputError("the argument of init is a network; to name the new spec, use -o " + *arguments.network);
  }
  const OutputFile output(arguments.output);
  if (std::error_code ignored; output.is_regular() && fs::exists(arguments.output, ignored)) {
    throw InputError("'" + arguments.output + "' exists already; name another file with -o");
  }
  const fs::path folder =
      output.is_regular() ? fs::absolute(arguments.output).parent_path() : fs::current_path();
  output.write(arguments.network ? starter_around(*arguments.network, folder)
                                 : std::string(starter_without_network));
  if (output.is_regular()) {
    print_note(fmt::format("Wrote {0}. Edit it, then: nncsc run {0}", arguments.output));
  }
  return exit_success;
}

}  // namespace nncs
