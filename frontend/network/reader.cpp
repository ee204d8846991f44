#include "frontend/network/reader.h"

#include <array>
#include <utility>

#include "frontend/network/checksum.h"
#include "frontend/network/describe.h"
#include "frontend/network/formats/formats.h"
#include "frontend/network/formats/scanner.h"
#include "frontend/network/onnx/import.h"
#include "frontend/network/size_limits.h"
#include "frontend/network/wording.h"
#include "frontend/text/decode.h"
#include "model/error.h"

namespace nncs {
namespace {

constexpr std::string_view known_formats = "ONNX, .nnet, Verisig YAML, POLAR text and Sherlock text";

/// Refuses the files that people most often have in place of an exported network.
void refuse_foreign_format(std::string_view bytes) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 8> signatures{{
      {"PK\x03\x04",
       "a zip archive, as PyTorch, Keras and stable-baselines3 save; export the model to ONNX, or try "
       "nncs-convert on a state dict"},
      {"\x89HDF", "an HDF5 file, as Keras saves; export the model to ONNX, as nncs-convert does"},
      {"\x80", "a Python pickle; export the model to ONNX"},
      {"\x93NUMPY", "a NumPy array; export the model to ONNX"},
      {"MATLAB ", "a MATLAB data file; export the network with exportONNXNetwork, or try nncs-convert"},
      {"\x1F\x8B", "compressed with gzip; unpack it first"},
      {"<!DOCTYPE", "a web page; download the raw file"},
      {"<html", "a web page; download the raw file"},
  }};
  const std::size_t start = bytes.find_first_not_of(" \r\n");
  for (const auto& [signature, advice] : signatures) {
    if (start != std::string_view::npos && bytes.substr(start).starts_with(signature)) {
      throw InputError("is " + std::string(advice));
    }
  }
}

Network read_text_network(std::string_view text, const ActivationSource& unnamed, Circuit& circuit) {
  Scanner scanner(text, Scanner::Commas::separate);
  const std::string_view body = scanner.rest();
  if (body.empty()) throw InputError("is empty");
  if (parse_decimal(scanner.peek())) {
    // Only .nnet has commas after its first words, or after the first of the sizes below a lone number.
    Scanner words(body, Scanner::Commas::join);
    const auto has_comma = [&] {
      return words.next().find(',') != std::string_view::npos || words.peek().starts_with(',');
    };
    const bool commas = has_comma() || (!words.line_continues() && has_comma());
    return commas ? read_nnet(text, circuit) : read_polar(text, unnamed, circuit);
  }
  for (const std::string_view key : {"activations", "offsets", "weights"}) {
    if (body.find(key) != std::string_view::npos) return read_verisig(text, circuit);
  }
  throw InputError("is in no known network format: it starts with " +
                   excerpt(body.substr(0, body.find('\n'))) + "; the formats are " +
                   std::string(known_formats));
}

/// Runs `step`, and puts the file's name before its errors.
template <class Step>
auto naming_file(const std::filesystem::path& path, Step step) {
  try {
    return step();
  } catch (const InputError& error) {
    throw InputError(path.string() + ": " + error.what());
  }
}

Network read_any_format(std::string_view bytes, const std::filesystem::path& path,
                        const ActivationSource& unnamed, Corrections* corrections, const Reading& reading,
                        Ports& ports) {
  naming_file(path, [&] { refuse_foreign_format(bytes); });
  Checksum checksum;
  checksum.add(bytes);
  Circuit circuit;
  if (corrections != nullptr) circuit.corrections = *corrections;
  circuit.allow_file(bytes.size());
  circuit.float32 = reading.float32;
  Network network;
  if (looks_like_onnx(bytes)) {
    network = naming_file(path, [&] {
      return read_onnx(bytes, path.parent_path(), reading.outputs, checksum, circuit, ports);
    });
  } else {
    std::string decoded;
    if (!is_plain_ascii(bytes)) {
      decoded = decode_text(bytes, path.string());
      plain_signs_and_spaces(decoded);
      bytes = decoded;
    }
    network = naming_file(path, [&] { return read_text_network(bytes, unnamed, circuit); });
    if (!reading.outputs.empty())
      throw InputError(path.string() + ": is " + network.format +
                       ", which names no tensors; `output` is for ONNX only");
  }
  if (corrections != nullptr) *corrections = circuit.corrections;
  network.name = path.stem().string();
  network.path = path.string();
  network.sha256 = checksum.hexadecimal();
  return network;
}

std::string example_with_clause(std::size_t layers) {
  std::string clause = "with ";
  for (std::size_t i = 1; i < layers; ++i) clause += "relu, ";
  return clause + "linear";
}

}  // namespace

Network parse_network(std::string_view bytes, const std::filesystem::path& path,
                      const std::vector<Activation>& with, Corrections* corrections, const Reading& reading) {
  bool asked = false;
  const auto unnamed = [&](std::size_t layers) {
    asked = true;
    if (with.size() == layers) return with;
    const std::string need =
        "is Sherlock text, which names no activations; it has " + count_of(layers, "layer");
    if (!with.empty())
      throw InputError(need + ", the last included, but `with` names " + std::to_string(with.size()));
    throw InputError(need + ", so name one for each after the path, as in `" + example_with_clause(layers) +
                     "`");
  };
  Ports ports;
  Network network = read_any_format(bytes, path, unnamed, corrections, reading, ports);
  if (!with.empty() && !asked) {
    throw InputError(path.string() + ": is " + network.format +
                     ", which sets its own activations; `with` is for Sherlock text only");
  }
  if (reading.float32) network.format += " as float32";
  return network;
}

Network read_network(const std::filesystem::path& path, const std::vector<Activation>& with,
                     Corrections* corrections, const Reading& reading) {
  return parse_network(read_file(path, network_limits::file_bytes), path, with, corrections, reading);
}

NetworkSummary summarise_network(const std::filesystem::path& path, const std::vector<std::string>& outputs) {
  Ports ports;
  std::size_t unnamed = 0;
  const Network network = read_any_format(
      read_file(path, network_limits::file_bytes), path,
      [&](std::size_t layers) {
        unnamed = layers;
        return std::vector<Activation>(layers, {Activation::Kind::custom, "not named", {}});
      },
      nullptr, {outputs}, ports);
  guess_roles(ports);
  std::string text = describe_network(network, ports);
  if (unnamed > 0) {
    text += "\nA spec must name " + count_of(unnamed, "activation") + " after the path, as in `" +
            example_with_clause(unnamed) + "`.\n";
  }
  return {network.inputs(), network.results(), static_cast<int>(unnamed), std::move(text), std::move(ports)};
}

std::vector<std::string> outputs_to_choose(const std::filesystem::path& path) {
  const std::string bytes = read_file(path, network_limits::file_bytes);
  return looks_like_onnx(bytes)
             ? naming_file(path, [&] { return onnx_outputs_to_choose(bytes, path.parent_path()); })
             : std::vector<std::string>();
}

}  // namespace nncs
