#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace nncs {

struct Feature {
  std::string_view name;  ///< As LLVM spells it.
  bool present = false;   ///< On this machine, and enabled by its operating system.
};

/// The optional parts of the instruction set that code for arithmetic on doubles and indices may use.
std::vector<Feature> checked_features();

/// Throws an `InputError` unless this machine has all the features that code for `cpu` requires.
void require_features(std::string_view cpu, const std::vector<std::string>& required);

}  // namespace nncs
