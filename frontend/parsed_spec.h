#pragma once

#include <map>
#include <string>
#include <vector>

#include "frontend/frontend.h"
#include "frontend/lower/network_sources.h"
#include "frontend/syntax/program.h"

namespace nncs {

/// A spec that is parsed once, and can then be given other networks again and again. One thread at a time may
/// use it. Its members throw an `InputError` that holds all diagnostics, rendered.
class ParsedSpec {
 public:
  /// Reads the imports but no network, and reports the errors that do not depend on one. `path` names the
  /// spec in messages and anchors its relative paths. A relative one starts from `base`.
  ParsedSpec(std::string text, const std::filesystem::path& path, LoadOptions options,
             std::filesystem::path base);
  ParsedSpec(const ParsedSpec&) = delete;
  ParsedSpec& operator=(const ParsedSpec&) = delete;

  /// In the order of their declaration.
  [[nodiscard]] const std::vector<std::string>& networks() const { return networks_; }

  /// How many inputs the pending networks are called with. One that is not called is left out, and so is one
  /// whose argument needs another that is pending.
  std::map<std::string, int> inputs_of_pending(const SuppliedNetworks& supplied);

  /// Networks that are not supplied come from their files as they are now. The model serves no checkpoint.
  Loaded load(const SuppliedNetworks& supplied);

 private:
  Loaded lower_with(NetworkSources& sources);
  NetworkSources sources_for(const SuppliedNetworks& supplied);

  syntax::Program program_;
  Diagnostics of_syntax_;
  LoadOptions options_;
  std::filesystem::path base_;
  std::vector<std::string> networks_;
  std::map<std::string, NetworkSources::Remembered> memory_;
};

}  // namespace nncs
