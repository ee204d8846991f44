#pragma once

#include <llvm/Support/CodeGen.h>

#include <string>

namespace llvm {
class Module;
class TargetMachine;
}  // namespace llvm

namespace nncs {

/// Writes the machine's triple and data layout into the module, and checks that its IR is well formed.
void bind_module(llvm::Module& module, const llvm::TargetMachine& machine);

/// Binds the module and generates its code. No pass runs but the code generator's own.
std::string run_backend(llvm::Module& module, llvm::TargetMachine& machine, llvm::CodeGenFileType type);

/// Describes how `run_backend` generates code, for cache keys.
std::string backend_recipe();

}  // namespace nncs
