#include "frontend/lower/networks.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "frontend/limits.h"
#include "frontend/lower/activations.h"
#include "frontend/network/dense_layers.h"
#include "frontend/network/reader.h"
#include "frontend/network/size_limits.h"
#include "frontend/text/decode.h"
#include "model/error.h"

namespace nncs {
namespace {

std::filesystem::path locate_network(const Range& written, std::span<const std::filesystem::path> folders) {
  const std::filesystem::path relative(syntax::unquoted(written));
  if (relative.empty()) reject(written, "the path is empty");
  std::string tried;
  for (const std::filesystem::path& folder : folders) {
    std::error_code ignored;
    if (std::filesystem::exists(folder / relative, ignored)) return folder / relative;
    tried += concat(tried.empty() ? "'" : ", '", folder.empty() ? "." : folder.string(), "'");
  }
  reject(written, concat("cannot find the network file ", written.text()),
         relative.is_absolute() ? "" : concat("looked in ", tried, "; --network-path DIR adds a folder"));
}

void fill_field(const syntax::Field& field, Layer& layer, Workspace& workspace) {
  const std::string_view name = field.name.text();
  const bool is_weights = name == "weights";
  if (!is_weights && name != "bias") {
    reject(field.name, concat("a layer has 'weights' and 'bias', but no ", quote(name)),
           did_you_mean(name, {"weights", "bias"}));
  }
  std::vector<double>& entries = is_weights ? layer.weights : layer.bias;
  if (!entries.empty()) reject(field.name, concat(quote(name), " is given twice"));
  const Value value =
      workspace.evaluator.value(field.value, Context::constant(is_weights ? "a weight" : "a bias"));
  const auto rows = static_cast<std::size_t>(layer.outputs);
  const auto columns = static_cast<std::size_t>(is_weights ? layer.inputs : 1);
  const bool one_row = rows == 1 && value.columns == 0;
  if (value.is_condition || value.size() != rows * columns || (value.rows() != rows && !one_row)) {
    reject(field.value.range,
           is_weights
               ? concat("the weights must be a ", rows, "x", columns, " matrix, but this is ", value.shape())
               : concat("the bias must be a vector of ", rows, ", but this is ", value.shape()),
           is_weights ? "there is one row for each neuron, with one entry for each input of the layer" : "");
  }
  for (const NodeId entry : value.entries) {
    if (!workspace.builder.constant_of(entry))
      reject(field.value.range, "an entry depends on a tie that 256 bits cannot decide");
  }
  (is_weights ? layer.weight_radius : layer.bias_radius) = workspace.builder.store(value.entries, entries);
}

std::uint32_t add_activation(Activation activation, Network& network) {
  auto known = std::ranges::find(network.activations, activation.name, &Activation::name);
  if (known == network.activations.end() || known->kind != activation.kind) {
    known = network.activations.insert(network.activations.end(), std::move(activation));
  }
  return static_cast<std::uint32_t>(known - network.activations.begin());
}

struct NetworkClauses {
  Reading reading;
  std::vector<Activation> with;
  bool complete = false;  ///< Otherwise an error has been reported.
};

NetworkClauses lower_clauses(const syntax::NetworkFile& declaration, Workspace& workspace) {
  Reading reading{{}, declaration.precision.has_value()};
  if (declaration.precision && declaration.precision->text() != "float32") {
    reject(*declaration.precision,
           concat("a network can be run 'as float32', but not as ", quote(declaration.precision->text())),
           "without 'as', its arithmetic is that of the real numbers");
  }
  for (const Range& name : declaration.outputs) reading.outputs.emplace_back(syntax::unquoted(name));
  if (reading.float32 || !reading.outputs.empty()) workspace.corrections.note_novelty();

  std::vector<Activation> activations;
  for (const syntax::Name& name : declaration.activations) {
    workspace.diagnostics.attempt([&] { activations.push_back(lower_activation(name, workspace)); });
  }
  const bool complete = activations.size() == declaration.activations.size();
  return {std::move(reading), std::move(activations), complete};
}

/// Activations from the spec point into one model, and data files may change unseen, so a network with either
/// is not remembered.
Network read_or_recall(const Range& name, const std::filesystem::path& path, const NetworkClauses& clauses,
                       const NetworkSources& sources, Corrections& corrections) {
  if (sources.memory == nullptr || !clauses.with.empty())
    return read_network(path, clauses.with, &corrections, clauses.reading);
  std::string bytes = read_file(path, network_limits::file_bytes);
  const auto known = sources.memory->find(std::string(name.text()));
  if (known != sources.memory->end() && known->second.bytes == bytes &&
      known->second.network.path == path.string())
    return known->second.network;
  Network network = parse_network(bytes, path, {}, &corrections, clauses.reading);
  if (network.data_files.empty()) (*sources.memory)[std::string(name.text())] = {std::move(bytes), network};
  return network;
}

}  // namespace

void check_clauses(const syntax::NetworkFile& declaration, Workspace& workspace) {
  lower_clauses(declaration, workspace);
}

Network lower_network(const syntax::NetworkFile& declaration, std::span<const std::filesystem::path> folders,
                      const NetworkSources& sources, Workspace& workspace) {
  const NetworkClauses clauses = lower_clauses(declaration, workspace);
  const std::filesystem::path path = locate_network(declaration.path, folders);
  if (!clauses.complete) throw Rejection();
  try {
    return read_or_recall(declaration.name, path, clauses, sources, workspace.corrections);
  } catch (const InputError& error) {
    reject(declaration.path, error.what());
  }
}

Network lower_network(const syntax::NetworkFile& declaration, const SuppliedNetwork& supplied,
                      const NetworkSources& sources, Workspace& workspace) {
  const NetworkClauses clauses = lower_clauses(declaration, workspace);
  if (!clauses.complete) throw Rejection();
  const std::string label = concat("<given ", declaration.name.text(), ">");
  const auto* layers = std::get_if<std::vector<DenseLayer>>(&supplied);
  try {
    if (const auto* path = std::get_if<std::filesystem::path>(&supplied))
      return read_or_recall(declaration.name, *path, clauses, sources, workspace.corrections);
    Network network = layers != nullptr
                          ? network_of_layers(*layers, clauses.with, clauses.reading)
                          : parse_network(std::get<NetworkBytes>(supplied).bytes, label, clauses.with,
                                          &workspace.corrections, clauses.reading);
    // Bytes have no folder, and a file of that name in the current one may belong to another model.
    if (!network.data_files.empty())
      throw InputError(label + ": keeps its weights in other files, so it must be given as a path");
    network.path = label;
    return network;
  } catch (const InputError& error) {
    reject(declaration.name, layers != nullptr ? concat(label, ": ", error.what()) : error.what());
  }
}

Network lower_network(const syntax::InlineNetwork& declaration, Workspace& workspace) {
  const auto width = [&](const syntax::Expression& expression, std::string_view subject) {
    return static_cast<int>(workspace.evaluator.whole(expression, subject, 1, limits::layer_width));
  };
  Network network;
  network.format = "inline";
  int inputs = width(declaration.inputs, "the number of inputs");
  if (declaration.layers.empty()) {
    reject(declaration.name, "a network needs at least one layer",
           "add 'dense 1 linear { weights = ...; bias = ...; }'");
  }
  bool good = true;
  for (const syntax::Layer& written : declaration.layers) {
    Layer& layer = network.layers.emplace_back();
    layer.inputs = inputs;
    layer.outputs = inputs = width(written.size, "the size of a layer");
    workspace.builder.spend(static_cast<std::size_t>(layer.outputs));
    good &= workspace.diagnostics.attempt([&] {
      layer.activations.assign(static_cast<std::size_t>(layer.outputs),
                               add_activation(lower_activation(written.activation, workspace), network));
    });
    for (const syntax::Field& field : written.fields) {
      good &= workspace.diagnostics.attempt([&] { fill_field(field, layer, workspace); });
    }
    if (good && (layer.weights.empty() || layer.bias.empty())) {
      reject(written.head, concat("this layer has no ", layer.weights.empty() ? "'weights'" : "'bias'"));
    }
  }
  if (!good) throw Rejection();
  return network;
}

}  // namespace nncs
