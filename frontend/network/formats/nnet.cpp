#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "frontend/network/formats/formats.h"
#include "frontend/network/formats/scanner.h"
#include "frontend/network/size_limits.h"
#include "frontend/network/wording.h"

namespace nncs {
namespace {

/// The inputs, then the size of each layer.
std::vector<std::size_t> read_nnet_sizes(Scanner& scanner) {
  const std::size_t layers = scanner.count("the number of layers", 1, network_limits::layers);
  // OVERT writes no more on this line.
  const bool is_short = !scanner.line_continues();
  const std::size_t inputs = is_short ? 0 : scanner.count("the number of inputs", 1, network_limits::width);
  const std::size_t outputs = is_short ? 0 : scanner.count("the number of outputs", 1, network_limits::width);
  if (scanner.line_continues()) scanner.count("the size of the widest layer", 0, network_limits::width);
  if (scanner.line_continues()) {
    scanner.fail("the first line should hold the numbers of layers, inputs and outputs, and the widest size");
  }
  std::vector<std::size_t> sizes;
  do {
    sizes.push_back(scanner.count("a layer's size", 1, network_limits::width));
  } while (scanner.line_continues());
  // Some published files repeat the number of outputs.
  if (sizes.size() == layers + 2 && sizes[layers] == sizes.back()) sizes.pop_back();
  if (sizes.size() != layers + 1 || (!is_short && (sizes.front() != inputs || sizes.back() != outputs))) {
    scanner.fail(
        "by the line before, this one should hold " + count_of(layers + 1, "size") +
        (is_short ? "" : ", from " + count_of(inputs, "input") + " to " + count_of(outputs, "output")));
  }
  return sizes;
}

enum class Infinite : bool { refused, allowed };

std::vector<double> read_nnet_line(Scanner& scanner, const std::string& what,
                                   Infinite infinite = Infinite::refused) {
  std::vector<double> values;
  do {
    if (const double bound = infinite == Infinite::allowed ? parse_decimal(scanner.peek()).value_or(0) : 0;
        std::isinf(bound)) {
      scanner.next();
      values.push_back(bound);
    } else {
      values.push_back(
          scanner.number([&] { return "value " + std::to_string(values.size() + 1) + " of " + what; }));
    }
  } while (scanner.line_continues());
  return values;
}

void expect_length(Scanner& scanner, const std::vector<double>& line, std::size_t length,
                   const std::string& what, const std::string& advice = "") {
  if (line.size() == length) return;
  const bool cut = line.size() < length && scanner.peek().empty();
  scanner.fail((cut ? "the file is truncated: " : "") + what + " should be " + count_of(length, "value") +
               ", but the line has " + std::to_string(line.size()) + (cut ? "" : advice));
}

/// Writers give the largest float32, rounded to eight digits or more, or the largest double for no bound.
/// `side` is -1 for a minimum and 1 for a maximum.
double nnet_bound(double written, double side) {
  const double reach = side * written;
  const bool none = (reach >= std::numeric_limits<float>::max() && reach <= 3.4028235e38) ||
                    reach == std::numeric_limits<double>::max();
  return none ? side * std::numeric_limits<double>::infinity() : written;
}

/// Passes over a line of words, such as "This line extraneous", if that comes next.
bool skip_words(Scanner& scanner) {
  Scanner ahead = scanner;
  do {
    const std::string_view word = ahead.next();
    if (word.empty() || parse_decimal(word) || word.find_first_of("0123456789") != std::string_view::npos)
      return false;
  } while (ahead.line_continues());
  scanner = ahead;
  return true;
}

/// The last mean and range are those of every output.
struct NnetScaling {
  std::vector<double> minima, maxima, means, ranges;
};

/// Nothing if all four lines are placeholders: `0`, or words.
std::optional<NnetScaling> read_nnet_scaling(Scanner& scanner, std::size_t inputs) {
  Scanner ahead = scanner;
  bool placeholders = true;
  for (int line = 0; line < 4 && placeholders; ++line) {
    placeholders = skip_words(ahead) || (parse_decimal(ahead.next()) == 0.0 && !ahead.line_continues());
  }
  if (placeholders) {
    scanner = ahead;
    return std::nullopt;
  }
  const auto line = [&](const std::string& what, std::size_t length, Infinite infinite) {
    std::vector<double> values = read_nnet_line(scanner, what, infinite);
    expect_length(scanner, values, length, what,
                  "; for no clipping or scaling, put a single 0 on each of the four lines after the flag");
    return values;
  };
  NnetScaling scaling;
  scaling.minima = line("the inputs' minima", inputs, Infinite::allowed);
  scaling.maxima = line("the inputs' maxima", inputs, Infinite::allowed);
  for (std::size_t k = 0; k < inputs; ++k) {
    if (scaling.minima[k] > scaling.maxima[k]) {
      scanner.fail("the maximum of input " + std::to_string(k + 1) + " is below its minimum");
    }
  }
  scaling.means = line("the means of the inputs and the output", inputs + 1, Infinite::refused);
  scaling.ranges = line("the ranges of the inputs and the output", inputs + 1, Infinite::refused);
  for (std::size_t k = 0; k <= inputs; ++k) {
    if (scaling.ranges[k] == 0)
      scanner.fail("range " + std::to_string(k + 1) + " is zero; 1 means no scaling");
  }
  return scaling;
}

/// Whether it is what NeuralVerification.jl writes for none, with the largest float16 as the bounds.
bool is_julia_placeholder(const NnetScaling& scaling) {
  const auto all_within = [](const std::vector<double>& line, double lo, double hi) {
    return std::ranges::all_of(line, [&](double value) { return value >= lo && value <= hi; });
  };
  return all_within(scaling.minima, -65504, -65500) && all_within(scaling.maxima, 65500, 65504) &&
         all_within(scaling.means, 0, 0) && all_within(scaling.ranges, 1, 1);
}

}  // namespace

Network read_nnet(std::string_view text, Circuit& circuit) {
  Scanner scanner(text, Scanner::Commas::separate);
  std::vector<std::size_t> sizes = read_nnet_sizes(scanner);
  const std::string flag = "the unused flag after the sizes";
  const bool worded = skip_words(scanner);
  if (!worded) expect_length(scanner, read_nnet_line(scanner, flag), 1, flag);
  std::optional<NnetScaling> scaling = read_nnet_scaling(scanner, sizes[0]);
  if (worded && scaling && is_julia_placeholder(*scaling)) {
    scaling.reset();
    // That writer gives the size of some layer for the number of inputs; its reader goes by the weights.
    Scanner ahead = scanner;
    sizes[0] = read_nnet_line(ahead, "the weights of neuron 1 in layer 1").size();
  }

  const auto number = [&](double value) { return circuit.stored(exactly(value)); };
  std::vector<Scalar> values = circuit.add_inputs(sizes[0]);
  for (Scalar& value : values) value = circuit.stored(value);
  for (std::size_t k = 0; scaling && k < values.size(); ++k) {
    const Scalar clipped = circuit.clip(values[k], number(nnet_bound(scaling->minima[k], -1)).constant,
                                        number(nnet_bound(scaling->maxima[k], 1)).constant);
    values[k] = circuit.rounded_quotient(circuit.rounded_sum(clipped, number(scaling->means[k]), Op::sub),
                                         number(scaling->ranges[k]));
  }
  for (std::size_t i = 1; i < sizes.size(); ++i) {
    const auto neuron = [&](std::size_t j) {
      return " of neuron " + std::to_string(j) + " in layer " + std::to_string(i);
    };
    std::vector<double> weights;
    for (std::size_t j = 1; j <= sizes[i]; ++j) {
      const std::string what = "the weights" + neuron(j);
      const std::vector<double> row = read_nnet_line(scanner, what);
      expect_length(scanner, row, sizes[i - 1], what);
      weights.insert(weights.end(), row.begin(), row.end());
    }
    std::vector<double> bias;
    for (std::size_t j = 1; j <= sizes[i]; ++j)
      bias.push_back(scanner.number([&] { return "the bias" + neuron(j); }));
    const auto kind = i + 1 < sizes.size() ? Activation::Kind::relu : Activation::Kind::linear;
    values = circuit.dense(std::move(values), weights, bias, builtin_activation(kind));
  }
  scanner.expect_end("the last bias");
  for (std::size_t j = 0; scaling && j < values.size(); ++j) {
    values[j] = circuit.rounded_sum(circuit.rounded(circuit.mul(values[j], number(scaling->ranges.back()))),
                                    number(scaling->means.back()));
  }

  Network network = circuit.finish(values);
  network.format = "NNet";
  return network;
}

}  // namespace nncs
