#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "frontend/corrections.h"
#include "frontend/network/ports.h"
#include "model/network.h"

namespace nncs {

/// Reads a network in any supported format, told apart by content. `with` gives one activation per layer
/// for Sherlock text and must be empty otherwise. Throws an `InputError` that names the file, the place in
/// it and the cause. Without `corrections`, all of them apply.
Network read_network(const std::filesystem::path& path, const std::vector<Activation>& with = {},
                     Corrections* corrections = nullptr, const Reading& reading = {});

/// The same for a file in memory; `path` names it in messages and anchors the external data of ONNX.
Network parse_network(std::string_view bytes, const std::filesystem::path& path,
                      const std::vector<Activation>& with = {}, Corrections* corrections = nullptr,
                      const Reading& reading = {});

/// What `nncsc inspect` and `nncsc init` need; unlike `read_network` it accepts Sherlock text as it is.
struct NetworkSummary {
  int inputs = 0;
  int outputs = 0;
  int unnamed_activations = 0;  ///< How many a `with` clause must name.
  std::string text;             ///< The format, checksum, layers and sizes, for a terminal.
  Ports ports;
};
NetworkSummary summarise_network(const std::filesystem::path& path,
                                 const std::vector<std::string>& outputs = {});

/// The outputs to choose if a file cannot be read with its own, but can with these. Otherwise none.
std::vector<std::string> outputs_to_choose(const std::filesystem::path& path);

}  // namespace nncs
