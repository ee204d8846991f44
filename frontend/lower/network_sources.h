#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "frontend/network/supplied.h"
#include "model/network.h"

namespace nncs {

/// Where a lowering gets its networks, and what it learns of them.
struct NetworkSources {
  struct Remembered {
    std::string bytes;
    Network network;
  };

  std::filesystem::path base;                  ///< What relative folders start from, if not from here.
  std::vector<std::filesystem::path> folders;  ///< Searched after the spec's own.
  const SuppliedNetworks* supplied = nullptr;
  /// If set, by name: the file as it was last read. While it has the same content, it is not parsed again.
  std::map<std::string, Remembered>* memory = nullptr;
  /// Set by the lowering: how many inputs each pending network is called with, where that can be told.
  std::map<std::string, int> pending_inputs;
};

}  // namespace nncs
