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

// One state per input of the network. For an interval each, write `in [[0, 1], [2, 3], ...]`.
state x[{states}] in [0, 0.01];
input u[{inputs}];

{activation_note}network policy from "{path}"{with};

// Set the period, and scale the states here if the network was trained on scaled ones.
controller every 0.1 {{
  u = policy(x);
}}

// Write your differential equations here, whole or by entry: x[0]' = x[1];
plant {{
  x' = -x + 0.01*sum(u);
}}

horizon 10 steps;

// Other forms: never C, eventually C, C at end.
spec bounded: always x in [-10, 10];
)";

std::string repeated(std::string_view word, int count) {
  std::string text;
  for (int i = 0; i < count; ++i) text += word;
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
  const bool unnamed = summary.unnamed_activations > 0;
  return fmt::format(
      starter_with_network, fmt::arg("states", summary.inputs), fmt::arg("inputs", summary.outputs),
      fmt::arg("path", path_in_spec(network, folder)),
      fmt::arg("activation_note",
               unnamed ? "// The file names no activations. These are guesses: correct them, one per layer.\n"
                       : ""),
      fmt::arg("with",
               unnamed ? " with " + repeated("relu, ", summary.unnamed_activations - 1) + "linear" : ""));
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
