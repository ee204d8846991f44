#include "frontend/network/describe.h"

#include <fmt/core.h>

#include <map>

#include "frontend/network/wording.h"

namespace nncs {
namespace {

/// "tanh", or "3 linear, 20 relu".
std::string activations_of(const Network& network, const Layer& layer) {
  std::map<std::string, int> counts;
  for (const std::uint32_t index : layer.activations) ++counts[network.activations[index].name];
  if (counts.size() == 1) return counts.begin()->first;
  std::string text;
  for (const auto& [name, count] : counts)
    text += fmt::format("{}{} {}", text.empty() ? "" : ", ", count, name);
  return text;
}

std::string port_row(std::string_view role, const Port& port, std::string_view note) {
  const std::string entries = port.count == 1 ? fmt::format("[{}]", port.first)
                                              : fmt::format("[{}:{}]", port.first, port.first + port.count);
  return fmt::format("{:6}  {:11}  {}  {}{}\n", role, entries, spelled(port.name), port.type, note);
}

std::string describe_ports(const Ports& ports) {
  constexpr std::size_t most_inner = 100;
  if (ports.outputs.empty()) return {};
  std::string text = "        entries      name and type\n";
  for (const Port& port : ports.inputs)
    text += port_row("input", port,
                     port.next ? ", a state that becomes " + spelled(ports.outputs[*port.next].name) : "");
  for (const std::string& name : ports.left_out)
    text += fmt::format("input   {:11}  {}\n", "left out", spelled(name));
  for (const Port& port : ports.outputs) text += port_row("output", port, "");
  const std::size_t hidden = ports.inner.size() - std::min(ports.inner.size(), most_inner);
  if (!ports.inner.empty()) text += "\nInner tensors, which `output` may name too:\n";
  if (hidden > 0) text += fmt::format("  ({} before these)\n", hidden);
  for (const Port& port : std::span(ports.inner).subspan(hidden))
    text += fmt::format("  {}  {}\n", spelled(port.name), port.type);
  return text + '\n';
}

}  // namespace

std::string describe_network(const Network& network, const Ports& ports) {
  std::size_t parameters = 0;
  std::string table =
      "The layers as analysed, with linear steps folded and neurons without effect left out:\n"
      "layer  inputs  outputs  activation\n";
  for (std::size_t i = 0; i < network.layers.size(); ++i) {
    const Layer& layer = network.layers[i];
    parameters += layer.weights.size() + layer.bias.size();
    table += fmt::format("{:5}  {:6}  {:7}  {}\n", i + 1, layer.inputs, layer.outputs,
                         activations_of(network, layer));
  }
  return fmt::format(
      "file        {}\nformat      {}\nsha256      {}\ninputs      {}\noutputs     {}\nparameters  "
      "{}\n\n{}{}",
      network.path, network.format, network.sha256, network.inputs(), network.results(), parameters,
      describe_ports(ports), table);
}

}  // namespace nncs
