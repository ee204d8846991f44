#pragma once

#include <filesystem>
#include <string_view>

#include "frontend/network/checksum.h"
#include "frontend/network/circuit/circuit.h"

namespace nncs {

/// A serialised model starts with its first field, the IR version, whose tag is no character of any text.
inline bool looks_like_onnx(std::string_view bytes) { return bytes.starts_with('\x08'); }

/// External data is read from within `folder` and added to `checksum`. Throws an `InputError` that names the
/// node or tensor but not the file.
Network read_onnx(std::string_view bytes, const std::filesystem::path& folder, Checksum& checksum,
                  Circuit& circuit);

}  // namespace nncs
