#pragma once

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "model/model.h"

namespace nncs {

struct LoadOptions {
  std::vector<std::filesystem::path> network_paths;
  std::vector<std::pair<std::string, std::string>> constants;  ///< `--set NAME=VALUE`
  bool colour = false;                                         ///< Of the diagnostics.
};

struct Loaded {
  Model model;
  std::string warnings;  ///< Ready for standard error.
};

/// Reads a spec with its imports and networks. Throws an `InputError` that holds all diagnostics, rendered.
Loaded load_spec(const std::filesystem::path& path, const LoadOptions& options = {});

/// The same for a spec in memory; `path` names it in messages and anchors its relative paths.
Loaded load_spec_text(std::string text, const std::filesystem::path& path, const LoadOptions& options = {});

/// The text of `nncsc emit ir`.
std::string print_ir(const Model& model);

}  // namespace nncs
