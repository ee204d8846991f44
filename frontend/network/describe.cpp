#include "frontend/network/describe.h"

#include <fmt/core.h>

#include <map>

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

}  // namespace

std::string describe_network(const Network& network) {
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
      "file        {}\nformat      {}\nsha256      {}\ninputs      {}\noutputs     {}\nparameters  {}\n\n{}",
      network.path, network.format, network.sha256, network.inputs(), network.outputs(), parameters, table);
}

}  // namespace nncs
