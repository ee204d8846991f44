#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "frontend/network/checksum.h"
#include "frontend/network/circuit/circuit.h"

namespace nncs::onnx {

/// The files beside a model that hold its tensors. Each is read once, and added to the checksum then.
class ExternalData {
 public:
  ExternalData(std::filesystem::path folder, Checksum& checksum, Circuit& circuit)
      : folder_(std::move(folder)), checksum_(checksum), circuit_(circuit) {}

  /// The bytes of a tensor of `size` bytes with these `external_data` entries. Refuses a location outside
  /// the folder, whether it gets there by its path or by a symbolic link.
  std::string_view read(const std::map<std::string, std::string>& entries, std::size_t size);

  [[nodiscard]] std::vector<std::string> files_read() const {
    std::vector<std::string> paths;
    paths.reserve(files_.size());
    for (const auto& [path, bytes] : files_) paths.push_back(path.string());
    return paths;
  }

 private:
  const std::string& contents(const std::string& location);

  std::filesystem::path folder_;
  Checksum& checksum_;
  Circuit& circuit_;
  std::map<std::filesystem::path, std::string> files_;
  std::size_t bytes_ = 0;
};

}  // namespace nncs::onnx
