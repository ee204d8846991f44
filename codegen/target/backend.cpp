#include "codegen/target/backend.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/LegacyPassManager.h>
#include <llvm/IR/Module.h>
#include <llvm/IR/Verifier.h>
#include <llvm/Pass.h>
#include <llvm/PassInfo.h>
#include <llvm/Target/TargetMachine.h>

#include <array>
#include <stdexcept>

namespace nncs {
namespace {

/// Passes that LLVM does without at O0. They take a third of the time, and gain nothing that can be measured
/// on IR that is emitted in its final shape.
constexpr auto skipped_passes = std::to_array<llvm::StringRef>(
    {// On the IR.
     "tbaa", "scoped-noalias-aa", "basic-aa", "canon-freeze", "loop-reduce", "mergeicmps", "expand-memcmp",
     "consthoist", "replace-with-veclib", "partially-inline-libcalls", "tlshoist", "interleaved-access",
     "x86-partial-reduction", "codegenprepare",
     // Before registers are allocated.
     "x86-domain-reassignment", "early-tailduplication", "opt-phis", "stack-coloring", "early-ifcvt",
     "machine-combiner", "x86-cmov-conversion", "early-machinelicm", "machine-cse", "dead-mi-elimination",
     "machine-sink", "lrshrink", "x86-fixup-setcc", "x86-optimize-LEAs", "x86-cf-opt", "x86-avoid-SFB",
     "machine-scheduler",
     // After it.
     "stack-slot-coloring", "machine-cp", "machinelicm", "postra-machine-sink", "shrink-wrap",
     "machine-latecleanup", "branch-folder", "break-false-deps", "tailduplication", "post-RA-sched",
     "x86-execution-domain-fix", "x86-fixup-bw-insts", "x86-fixup-LEAs", "x86-fixup-inst-tuning",
     "x86-fixup-vector-constants"});

/// LLVM's own switches for its passes are global, so they are filtered here as they are added.
class LeanPipeline final : public llvm::legacy::PassManager {
 public:
  void add(llvm::Pass* pass) override {
    const llvm::PassInfo* info = llvm::Pass::lookupPassInfo(pass->getPassID());
    if (info != nullptr && llvm::is_contained(skipped_passes, info->getPassArgument())) {
      delete pass;
    } else {
      PassManager::add(pass);
    }
  }
};

}  // namespace

void bind_module(llvm::Module& module, const llvm::TargetMachine& machine) {
  module.setTargetTriple(machine.getTargetTriple().str());
  module.setDataLayout(machine.createDataLayout());
  std::string problems;
  llvm::raw_string_ostream stream(problems);
  if (llvm::verifyModule(module, &stream)) throw std::logic_error("malformed LLVM IR: " + problems);
}

std::string run_backend(llvm::Module& module, llvm::TargetMachine& machine, llvm::CodeGenFileType type) {
  bind_module(module, machine);
  llvm::SmallVector<char, 0> bytes;
  llvm::raw_svector_ostream stream(bytes);
  {
    // Assembly is complete only once the pipeline is gone.
    LeanPipeline pipeline;
    if (machine.addPassesToEmitFile(pipeline, stream, nullptr, type)) {
      throw std::runtime_error("LLVM cannot generate code for " + module.getTargetTriple());
    }
    pipeline.run(module);
  }
  return {bytes.begin(), bytes.end()};
}

std::string backend_recipe() { return "O1 without " + llvm::join(skipped_passes, " "); }

}  // namespace nncs
