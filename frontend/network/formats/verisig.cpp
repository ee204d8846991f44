#include <yaml-cpp/yaml.h>

#include <cmath>
#include <utility>

#include "frontend/network/formats/formats.h"
#include "frontend/network/formats/scanner.h"
#include "frontend/network/size_limits.h"
#include "frontend/network/wording.h"
#include "model/error.h"

namespace nncs {
namespace {

[[noreturn]] void fail_at(const YAML::Mark& mark, const std::string& cause) {
  throw InputError(mark.is_null() ? cause : "line " + std::to_string(mark.line + 1) + ": " + cause);
}

/// The entries of the top-level key `name`, which must be numbered 1, 2, ... in any order.
std::vector<YAML::Node> numbered_layers(const YAML::Node& root, const std::string& name) {
  std::optional<YAML::Node> section;
  for (const auto& entry : root) {
    if (!entry.first.IsScalar() || entry.first.Scalar() != name) continue;
    if (section) fail_at(entry.first.Mark(), "'" + name + "' is given twice");
    section.emplace(entry.second);
  }
  if (!section)
    throw InputError("'" + name + "' is missing; the file is truncated, or is no Verisig network");
  if (!section->IsMap() || section->size() == 0 || section->size() > network_limits::layers) {
    fail_at(section->Mark(), "'" + name + "' should map the layers 1, 2, ... (at most " +
                                 std::to_string(network_limits::layers) + ") to their values");
  }
  std::map<double, YAML::Node> layers;
  for (const auto& entry : *section) {
    const double number = parse_decimal(entry.first.Scalar()).value_or(0);
    const bool in_range = number >= 1 && number <= static_cast<double>(section->size());
    if (!in_range || number != std::floor(number) || !layers.emplace(number, entry.second).second) {
      fail_at(entry.first.Mark(), "the layers in '" + name + "' should be numbered from 1 to " +
                                      std::to_string(section->size()) + ", each once");
    }
  }
  std::vector<YAML::Node> ordered;
  ordered.reserve(layers.size());
  for (const auto& layer : layers) ordered.push_back(layer.second);
  return ordered;
}

std::size_t list_length(const YAML::Node& list, const std::string& what) {
  if (!list.IsSequence() || list.size() == 0)
    fail_at(list.Mark(), what + " should be a list that is not empty");
  return list.size();
}

void append_numbers(const YAML::Node& list, const std::string& what, std::vector<double>& numbers,
                    Circuit& circuit) {
  for (const YAML::Node& entry : list) {
    // YAML writes NaN and infinity as .nan and .inf.
    std::string word = entry.Scalar();
    circuit.spend(1 + word.size() / 16);
    if (const std::size_t dot = word.find('.'); dot < 2 && word.find_first_of("nNiI") == dot + 1)
      word.erase(dot, 1);
    const std::optional<double> value = parse_decimal(word);
    if (!value || !std::isfinite(*value)) fail_at(entry.Mark(), "one of " + what + " " + why_no_number(word));
    numbers.push_back(*value);
  }
}

Network convert_verisig(const YAML::Node& root, Circuit& circuit) {
  if (!root.IsMap())
    throw InputError("a Verisig network has the keys 'activations', 'offsets' and 'weights'");
  const std::vector<YAML::Node> activations = numbered_layers(root, "activations");
  const std::vector<YAML::Node> offsets = numbered_layers(root, "offsets");
  const std::vector<YAML::Node> matrices = numbered_layers(root, "weights");
  if (offsets.size() != activations.size() || matrices.size() != activations.size()) {
    throw InputError("the file is truncated or inconsistent: it has activations for " +
                     count_of(activations.size(), "layer") + ", offsets for " +
                     std::to_string(offsets.size()) + " and weights for " + std::to_string(matrices.size()));
  }

  std::vector<Scalar> values;
  for (std::size_t i = 0; i < matrices.size(); ++i) {
    const std::string layer = " of layer " + std::to_string(i + 1);
    const std::optional<Activation> activation = activation_named(activations[i].Scalar());
    if (!activation) {
      fail_at(activations[i].Mark(), "the activation" + layer + ", " + excerpt(activations[i].Scalar()) +
                                         ", is unknown; the names are " + std::string(activation_names));
    }
    const std::size_t outputs = list_length(offsets[i], "the offsets" + layer);
    const std::size_t rows = list_length(matrices[i], "the weights" + layer);
    if (rows != outputs) {
      fail_at(matrices[i].Mark(), "the weights" + layer + " are truncated or inconsistent: " +
                                      count_of(rows, "row") + " for " + count_of(outputs, "offset"));
    }
    std::vector<double> bias;
    append_numbers(offsets[i], "the offsets" + layer, bias, circuit);
    std::vector<double> weights;
    for (const YAML::Node& row : matrices[i]) {
      const std::size_t length = list_length(row, "each row of the weights" + layer);
      if (values.empty()) {
        values = circuit.add_inputs(length);
        for (Scalar& value : values) value = circuit.stored(value);
      }
      if (length != values.size()) {
        fail_at(row.Mark(), "the weights" + layer + " are truncated or inconsistent: this row has " +
                                count_of(length, "value") + " for " + count_of(values.size(), "input"));
      }
      append_numbers(row, "the weights" + layer, weights, circuit);
    }
    values = circuit.dense(std::move(values), weights, bias, *activation);
  }
  Network network = circuit.finish(values);
  network.format = "Verisig YAML";
  return network;
}

}  // namespace

Network read_verisig(std::string_view text, Circuit& circuit) {
  if (text.size() > network_limits::yaml_bytes) {
    throw InputError("is too large: the limit for YAML is " + std::to_string(network_limits::yaml_bytes) +
                     " bytes");
  }
  if (text.starts_with("```")) throw InputError("line 1: remove the Markdown fence (```) around the network");
  try {
    return convert_verisig(YAML::Load(std::string(text)), circuit);
  } catch (const YAML::Exception& error) {
    fail_at(error.mark, "not valid YAML: " + excerpt(error.msg));
  }
}

}  // namespace nncs
