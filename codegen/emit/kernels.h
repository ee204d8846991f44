#pragma once

#include "model/series.h"
#include "runtime/proof/kernel/layout.h"

// One emitter for each kernel of `KernelTable`, which states what they compute.

namespace llvm {
class Function;
class Module;
}  // namespace llvm

namespace nncs {

llvm::Function* emit_measure_row(llvm::Module& module, const Layout& layout);
llvm::Function* emit_sum(llvm::Module& module, const Layout& layout, llvm::Function* measure_row);
llvm::Function* emit_series(llvm::Module& module, const SeriesProgram& program, llvm::Function* sum);
llvm::Function* emit_measure_block(llvm::Module& module, const Layout& layout);
llvm::Function* emit_compose(llvm::Module& module, const Layout& layout);
llvm::Function* emit_plant(llvm::Module& module, const Model& model);

/// How many blocks of neurons a dense kernel computes at once.
int dense_tile_blocks(int blocks, int vector_width);
llvm::Function* emit_dense(llvm::Module& module, int blocks, int vector_width);

}  // namespace nncs
