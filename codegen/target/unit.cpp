#include "codegen/target/unit.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/Bitcode/BitcodeWriter.h>
#include <llvm/Config/llvm-config.h>
#include <llvm/IR/Module.h>
#include <llvm/Support/BLAKE3.h>
#include <llvm/Target/TargetMachine.h>

#include "codegen/target/backend.h"

namespace nncs {

std::unique_ptr<llvm::Module> emit_for_target(llvm::LLVMContext& context, const Model& model, int order,
                                              const Target& target, ModulePart part) {
  std::unique_ptr<llvm::Module> module = emit_module(context, model, order, target.vector_width, part);
  // Without the two widths, LLVM splits 512-bit vectors in halves on most processors that have them.
  const std::string bits = std::to_string(64 * target.vector_width);
  for (llvm::Function& function : *module) {
    if (function.isDeclaration()) continue;
    function.addFnAttr("prefer-vector-width", bits);
    function.addFnAttr("min-legal-vector-width", bits);
    function.addFnAttr(llvm::Attribute::NoUnwind);
  }
  return module;
}

KernelUnit::KernelUnit(const Model& model, int order, Target target, ModulePart part)
    : target_(std::move(target)),
      context_(std::make_unique<llvm::LLVMContext>()),
      module_(emit_for_target(*context_, model, order, target_, part)) {}

KernelUnit::~KernelUnit() = default;

std::string KernelUnit::fingerprint() const {
  llvm::SmallVector<char, 0> bitcode;
  {
    llvm::BitcodeWriter writer(bitcode);
    writer.writeModule(*module_);
    writer.writeStrtab();
  }
  llvm::BLAKE3 hash;
  hash.update(llvm::join_items('\n', NNCS_VERSION, LLVM_VERSION_STRING, backend_recipe(), target_.triple,
                               target_.cpu, target_.features, ""));
  hash.update(llvm::StringRef(bitcode.data(), bitcode.size()));
  return llvm::toHex(hash.final(), /*LowerCase=*/true);
}

std::string KernelUnit::llvm_text() && {
  bind_module(*module_, *make_machine(target_));
  std::string text;
  llvm::raw_string_ostream stream(text);
  module_->print(stream, nullptr);
  return text;
}

std::string KernelUnit::assembly() && {
  return run_backend(*module_, *make_machine(target_), llvm::CodeGenFileType::AssemblyFile);
}

std::string KernelUnit::object() && {
  return run_backend(*module_, *make_machine(target_), llvm::CodeGenFileType::ObjectFile);
}

}  // namespace nncs
