#include <utility>

#include "frontend/network/formats/formats.h"
#include "frontend/network/formats/scanner.h"
#include "frontend/network/size_limits.h"
#include "frontend/network/wording.h"

namespace nncs {
namespace {

Activation read_polar_activation(Scanner& scanner, std::size_t layer) {
  const std::string what = "the activation of layer " + std::to_string(layer);
  const std::string_view word = scanner.next();
  if (word.empty()) scanner.fail("the file is truncated: it ends before " + what);
  if (parse_decimal(word)) scanner.fail(what + " is missing; every layer needs one, the last included");
  auto activation = activation_named(word);
  if (!activation) {
    scanner.fail(what + ", " + excerpt(word) + ", is unknown; the names are " +
                 std::string(activation_names));
  }
  return std::move(*activation);
}

struct PolarHeader {
  std::vector<std::size_t> sizes;       ///< The inputs, then the size of each layer.
  std::vector<Activation> activations;  ///< None in Sherlock text.
  std::string format;
};

PolarHeader read_polar_header(Scanner& scanner) {
  PolarHeader header{{scanner.count("the number of inputs", 1, network_limits::width)}};
  const std::size_t outputs = scanner.count("the number of outputs", 1, network_limits::width);
  const std::size_t hidden = scanner.count("the number of hidden layers", 0, network_limits::layers - 1);
  const bool rino = hidden > 0 && activation_named(scanner.peek());
  for (std::size_t i = 1; i <= hidden; ++i) {
    if (rino) header.activations.push_back(read_polar_activation(scanner, i));
    header.sizes.push_back(scanner.count("the size of layer " + std::to_string(i), 1, network_limits::width));
  }
  header.sizes.push_back(outputs);
  const bool sherlock = !rino && parse_decimal(scanner.peek());
  while (!sherlock && header.activations.size() <= hidden)
    header.activations.push_back(read_polar_activation(scanner, header.activations.size() + 1));
  header.format = sherlock ? "Sherlock text" : rino ? "RINO text" : "POLAR text";
  return header;
}

}  // namespace

Network read_polar(std::string_view text, const ActivationSource& unnamed, Circuit& circuit) {
  Scanner scanner(text, Scanner::Commas::join);
  const PolarHeader header = read_polar_header(scanner);
  const std::vector<std::size_t>& sizes = header.sizes;
  const std::size_t layers = sizes.size() - 1;
  const bool sherlock = header.activations.empty();
  const std::vector<Activation> activations = sherlock ? unnamed(layers) : header.activations;

  std::vector<Scalar> values = circuit.add_inputs(sizes[0]);
  for (Scalar& value : values) value = circuit.stored(value);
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
  // Sherlock's own files end here.
  if (!sherlock || !scanner.peek().empty()) {
    const Scalar offset =
        circuit.stored(exactly(scanner.number([] { return "the output offset (0 for none)"; })));
    const Scalar scale =
        circuit.stored(exactly(scanner.number([] { return "the output scale (1 for none)"; })));
    scanner.expect_end("the output scale");
    for (Scalar& value : values)
      value = circuit.rounded(circuit.mul(circuit.rounded_sum(value, offset, Op::sub), scale));
  }
  Network network = circuit.finish(values);
  network.format = header.format;
  return network;
}

}  // namespace nncs
