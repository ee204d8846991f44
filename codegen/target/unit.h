#pragma once

#include <memory>
#include <string>

#include "codegen/emit/module.h"
#include "codegen/target/target.h"
#include "model/model.h"

namespace llvm {
class LLVMContext;
class Module;
}  // namespace llvm

namespace nncs {

/// `emit_module` with the vectors and function attributes that suit the target.
std::unique_ptr<llvm::Module> emit_for_target(llvm::LLVMContext& context, const Model& model, int order,
                                              const Target& target, ModulePart part = ModulePart::all);

/// The kernels of one model and order as LLVM IR for one target.
class KernelUnit {
 public:
  KernelUnit(const Model& model, int order, Target target, ModulePart part = ModulePart::all);
  ~KernelUnit();

  /// A hexadecimal hash of all that `object` depends on: the IR, the target, the passes and the versions.
  [[nodiscard]] std::string fingerprint() const;

  // Code generation rewrites the IR, so each of these uses the unit up.
  std::string llvm_text() &&;
  std::string assembly() &&;
  std::string object() &&;

 private:
  Target target_;
  std::unique_ptr<llvm::LLVMContext> context_;
  std::unique_ptr<llvm::Module> module_;
};

}  // namespace nncs
