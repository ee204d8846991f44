#include <fmt/format.h>

#include <algorithm>
#include <filesystem>

#include "driver/commands/commands.h"
#include "frontend/network/reader.h"
#include "frontend/network/wording.h"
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

// One state per value that the network observes. For an interval each, write `in [[0, 1], [2, 3], ...]`.
state x[{states}] in [0, 0.01];
input u[{inputs}];
{memories}
{note}network policy from "{path}"{clause};

// Set the period, and scale the states here if the network was trained on scaled ones.
controller every 0.1 {{
{statements}}}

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

/// How the spec's variables meet the network's tensors.
struct Wiring {
  std::size_t states = 0;
  std::size_t inputs = 0;
  std::string memories;  ///< Declarations.
  std::string statements = "  u = policy(x);\n";
};

/// An input that is neither a recurrent state, a mask nor a whole number.
bool is_observed(const Port& input) {
  return !input.next && !input.is_mask && input.type.starts_with("float");
}

std::string slice_of(std::string_view vector, std::size_t first, std::size_t count) {
  return fmt::format("{}[{}:{}]", vector, first, first + count);
}

std::string joined(const std::vector<std::string>& parts) {
  return parts.size() == 1 ? parts[0] : fmt::format("concat({})", fmt::join(parts, ", "));
}

Wiring wire(const NetworkSummary& summary) {
  const Ports& ports = summary.ports;
  if (std::ranges::all_of(ports.inputs, is_observed) || std::ranges::none_of(ports.inputs, is_observed))
    return {static_cast<std::size_t>(summary.inputs), static_cast<std::size_t>(summary.outputs)};
  Wiring wiring;
  std::vector<std::string> arguments;
  std::vector<bool> is_memory(ports.outputs.size());
  std::string updates;
  int memories = 0;
  for (const Port& input : ports.inputs) {
    if (is_observed(input)) {
      arguments.push_back(slice_of("x", wiring.states, input.count));
      wiring.states += input.count;
    } else if (input.next) {
      const std::string& name =
          arguments.emplace_back(++memories == 1 ? "memory" : fmt::format("memory{}", memories));
      const Port& next = ports.outputs[*input.next];
      is_memory[*input.next] = true;
      wiring.memories += fmt::format("input {}[{}];  // the recurrent state {}, which starts at zero\n", name,
                                     input.count, spelled(input.name));
      updates += fmt::format("  {} = {};\n", name, slice_of("y", next.first, next.count));
    } else {
      const std::string& name = arguments.emplace_back(fmt::format("given{}", arguments.size()));
      wiring.memories += fmt::format("const {} = [{} for i in 0:{}];  // a guess at {}\n", name,
                                     input.is_mask ? 1 : 0, input.count, spelled(input.name));
    }
  }
  // A network may give nothing but its state.
  const bool only_memory = std::ranges::count(is_memory, false) == 0;
  std::vector<std::string> actions;
  for (std::size_t j = 0; j < ports.outputs.size(); ++j) {
    if (is_memory[j] && !only_memory) continue;
    actions.push_back(slice_of("y", ports.outputs[j].first, ports.outputs[j].count));
    wiring.inputs += ports.outputs[j].count;
  }
  wiring.statements =
      fmt::format("  let y = policy({});\n  u = {};\n{}", joined(arguments), joined(actions), updates);
  return wiring;
}

std::string starter_around(const fs::path& network, const fs::path& folder) {
  const std::vector<std::string> outputs = outputs_to_choose(network);
  const NetworkSummary summary = summarise_network(network, outputs);
  std::string note;
  std::string clause;
  if (summary.unnamed_activations > 0) {
    note = "// The file names no activations. These are guesses: correct them, one per layer.\n";
    clause = " with " + repeated("relu, ", summary.unnamed_activations - 1) + "linear";
  } else if (!outputs.empty()) {
    note = "// Not all of the file's own outputs can be verified; `nncsc inspect` says why. These can.\n";
    clause = ' ' + output_clause(outputs);
  }
  const Wiring wiring = wire(summary);
  return fmt::format(starter_with_network, fmt::arg("states", wiring.states),
                     fmt::arg("inputs", wiring.inputs), fmt::arg("memories", wiring.memories),
                     fmt::arg("path", path_in_spec(network, folder)), fmt::arg("note", note),
                     fmt::arg("clause", clause), fmt::arg("statements", wiring.statements));
}

}  // namespace

int inspect_command(const std::string& network, const std::vector<std::string>& outputs) {
  const std::string text = summarise_network(network, outputs).text;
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
