#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "model/model.h"

namespace llvm {
class LLVMContext;
class Module;
}  // namespace llvm

namespace nncs {

/// The name under which a module exports its constant `KernelTable`.
std::string table_symbol(int order);

/// A model's kernels in one module, or in two that are compiled side by side and linked.
enum class ModulePart : std::uint8_t {
  all,
  blocks,          ///< Those with a neuron or a trajectory in each lane.
  further_blocks,  ///< The same, less what `blocks` of any other order has defined already.
  rows,            ///< The others, and the table.
};

/// Emits the kernels for this model and order, tiled for registers of `vector_width` doubles (2, 4 or 8).
/// The IR is compact, vectorised and in SSA form already, so it needs no optimisation pass. It depends on
/// the model's structure alone, never on weights, constants or bounds, and is the same on every call. It
/// names no target and calls nothing but kernels. Throws an `InputError` if there are too many monomials
/// or operations.
std::unique_ptr<llvm::Module> emit_module(llvm::LLVMContext& context, const Model& model, int order,
                                          int vector_width, ModulePart part = ModulePart::all);

}  // namespace nncs
