#pragma once

#include <memory>
#include <string>
#include <vector>

namespace llvm {
class TargetMachine;
}  // namespace llvm

namespace nncs {

/// A processor of this machine's architecture to generate code for.
struct Target {
  std::string triple;
  std::string cpu;
  std::string features;               ///< LLVM's additions to and removals from what `cpu` implies.
  std::vector<std::string> required;  ///< The `checked_features` that its code may use.
  int vector_width = 2;               ///< Doubles in one register.
};

/// The processor that LLVM knows by this name, or this machine's for "host" and "native". Throws an
/// `InputError` if there is none.
Target find_target(const std::string& cpu);

std::unique_ptr<llvm::TargetMachine> make_machine(const Target& target);

}  // namespace nncs
