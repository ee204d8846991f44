#include <utility>

#include "frontend/network/formats/formats.h"
#include "frontend/network/formats/scanner.h"
#include "frontend/network/size_limits.h"
#include "frontend/network/wording.h"

namespace nncs {
namespace {

/// The inputs, then the size of each layer.
std::vector<std::size_t> read_polar_sizes(Scanner& scanner) {
  std::vector<std::size_t> sizes{scanner.count("the number of inputs", 1, network_limits::width)};
  const std::size_t outputs = scanner.count("the number of outputs", 1, network_limits::width);
  const std::size_t hidden = scanner.count("the number of hidden layers", 0, network_limits::layers - 1);
  for (std::size_t i = 1; i <= hidden; ++i) {
    sizes.push_back(scanner.count("the size of layer " + std::to_string(i), 1, network_limits::width));
  }
  sizes.push_back(outputs);
  return sizes;
}

std::vector<Activation> read_polar_activations(Scanner& scanner, std::size_t layers) {
  std::vector<Activation> activations;
  for (std::size_t i = 1; i <= layers; ++i) {
    const std::string what = "the activation of layer " + std::to_string(i);
    const std::string_view word = scanner.next();
    if (word.empty()) scanner.fail("the file is truncated: it ends before " + what);
    if (parse_decimal(word)) scanner.fail(what + " is missing; every layer needs one, the last included");
    auto activation = activation_named(word);
    if (!activation) {
      scanner.fail(what + ", " + excerpt(word) + ", is unknown; the names are " +
                   std::string(activation_names));
    }
    activations.push_back(std::move(*activation));
  }
  return activations;
}

}  // namespace

Network read_polar(std::string_view text, const ActivationSource& unnamed, Circuit& circuit) {
  Scanner scanner(text, Scanner::Commas::join);
  const std::vector<std::size_t> sizes = read_polar_sizes(scanner);
  const std::size_t layers = sizes.size() - 1;
  const bool sherlock = parse_decimal(scanner.peek()).has_value();
  const std::vector<Activation> activations =
      sherlock ? unnamed(layers) : read_polar_activations(scanner, layers);

  std::vector<Scalar> values = circuit.add_inputs(sizes[0]);
  std::vector<double> weights;
  std::vector<double> bias;
  for (std::size_t i = 1; i <= layers; ++i) {
    weights.clear();
    bias.clear();
    for (std::size_t j = 1; j <= sizes[i]; ++j) {
      const auto neuron = [&] {
        return " of neuron " + std::to_string(j) + " in layer " + std::to_string(i);
      };
      for (std::size_t k = 1; k <= sizes[i - 1]; ++k) {
        weights.push_back(scanner.number([&] { return "weight " + std::to_string(k) + neuron(); }));
      }
      bias.push_back(scanner.number([&] { return "the bias" + neuron(); }));
    }
    values = circuit.dense(std::move(values), weights, bias, activations[i - 1]);
  }
  const double offset = scanner.number([] { return "the output offset (0 for none)"; });
  const double scale = scanner.number([] { return "the output scale (1 for none)"; });
  scanner.expect_end("the output scale");
  for (Scalar& value : values) value = circuit.mul(circuit.sub(value, exactly(offset)), exactly(scale));

  Network network = circuit.finish(values);
  network.format = sherlock ? "Sherlock text" : "POLAR text";
  return network;
}

}  // namespace nncs
