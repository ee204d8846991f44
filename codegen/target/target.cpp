#include "codegen/target/target.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/ADT/StringMap.h>
#include <llvm/MC/MCSubtargetInfo.h>
#include <llvm/MC/TargetRegistry.h>
#include <llvm/Support/TargetSelect.h>
#include <llvm/Target/TargetMachine.h>
#include <llvm/TargetParser/Host.h>

#include <algorithm>
#include <mutex>

#include "model/error.h"
#include "verifier/command/processor.h"

namespace nncs {
namespace {

/// Registers only what describes processors, which is all that a run with cached kernels needs.
const llvm::Target& native_backend() {
  static const llvm::Target* const backend = [] {
    LLVM_NATIVE_TARGETINFO();
    LLVM_NATIVE_TARGETMC();
    std::string problem;
    const llvm::Target* found = llvm::TargetRegistry::lookupTarget(llvm::sys::getProcessTriple(), problem);
    if (found == nullptr) throw std::runtime_error(problem);
    return found;
  }();
  return *backend;
}

bool lists(const std::vector<llvm::SubtargetFeatureKV>& features, std::string_view name) {
  return std::ranges::any_of(features, [&](const auto& feature) { return feature.Key == name; });
}

/// Corrects what this machine's processor has by its name, and returns how. A virtual machine may hide
/// features, so each that it lacks is stated. Of the others only the new ones are, as LLVM is slow to add
/// one.
std::string apply_host_features(llvm::MCSubtargetInfo& processor) {
  const std::vector<llvm::SubtargetFeatureKV> implied = processor.getEnabledProcessorFeatures();
  std::vector<std::string> flags;
  for (const auto& feature : llvm::sys::getHostCPUFeatures()) {
    if (!feature.second || !lists(implied, feature.first()))
      flags.push_back((feature.second ? "+" : "-") + feature.first().str());
  }
  std::ranges::sort(flags);
  for (const std::string& flag : flags) processor.ApplyFeatureFlag(flag);
  return llvm::join(flags, ",");
}

std::unique_ptr<llvm::MCSubtargetInfo> describe_processor(const Target& target) {
  return std::unique_ptr<llvm::MCSubtargetInfo>(
      native_backend().createMCSubtargetInfo(target.triple, target.cpu, target.features));
}

InputError unknown_processor(const Target& target) {
  const bool x86 = llvm::Triple(target.triple).isX86();
  return InputError(
      "--cpu: '" + target.cpu + "' is no processor for " + target.triple + "; try host, " +
      (x86 ? "x86-64 (runs everywhere), x86-64-v3 (AVX2) or x86-64-v4 (AVX-512)" : "or generic"));
}

}  // namespace

Target find_target(const std::string& cpu) {
  Target target{.triple = llvm::sys::getProcessTriple(), .cpu = cpu};
  const bool is_host = cpu == "host" || cpu == "native";
  if (is_host) {
    target.cpu = llvm::sys::getHostCPUName();
  } else if (!describe_processor({.triple = target.triple})->isCPUStringValid(cpu)) {
    throw unknown_processor(target);
  }

  const auto processor = describe_processor(target);
  if (is_host) target.features = apply_host_features(*processor);
  const std::vector<llvm::SubtargetFeatureKV> enabled = processor->getEnabledProcessorFeatures();
  const auto has = [&](std::string_view name) { return lists(enabled, name); };
  // LLVM ends the process when asked for 64-bit code on a 32-bit processor.
  if (processor->getTargetTriple().getArch() == llvm::Triple::x86_64 && !has("64bit")) {
    throw unknown_processor(target);
  }
  for (const Feature& feature : checked_features()) {
    if (has(feature.name)) target.required.emplace_back(feature.name);
  }
  if (has("avx")) target.vector_width = 4;
  if (has("avx512f")) target.vector_width = 8;
  return target;
}

std::unique_ptr<llvm::TargetMachine> make_machine(const Target& target) {
  const llvm::Target& backend = native_backend();
  static std::once_flag registered;
  std::call_once(registered, [] {
    LLVM_NATIVE_TARGET();
    LLVM_NATIVE_ASMPRINTER();
  });
  llvm::TargetOptions options;
  // Fuses `llvm.fmuladd` alone. A separate multiplication and addition keep their two roundings.
  options.AllowFPOpFusion = llvm::FPOpFusion::Standard;
  return std::unique_ptr<llvm::TargetMachine>(
      backend.createTargetMachine(target.triple, target.cpu, target.features, options, llvm::Reloc::PIC_,
                                  llvm::CodeModel::Small, llvm::CodeGenOptLevel::Less));
}

}  // namespace nncs
