#pragma once

#include <filesystem>
#include <string_view>

#include "frontend/network/checksum.h"
#include "frontend/network/circuit/circuit.h"
#include "frontend/network/ports.h"

namespace nncs {

/// A serialised model starts with its first field, the IR version, whose tag is no character of any text.
inline bool looks_like_onnx(std::string_view bytes) { return bytes.starts_with('\x08'); }

/// External data is read from within `folder` and added to `checksum`. Throws an `InputError` that names the
/// node or tensor but not the file. Without `outputs`, they are the graph's own.
Network read_onnx(std::string_view bytes, const std::filesystem::path& folder,
                  const std::vector<std::string>& outputs, Checksum& checksum, Circuit& circuit,
                  Ports& ports);

/// If the graph cannot be read with its own outputs: those of them that can, and the chances that it samples
/// from.
std::vector<std::string> onnx_outputs_to_choose(std::string_view bytes, const std::filesystem::path& folder);

}  // namespace nncs
