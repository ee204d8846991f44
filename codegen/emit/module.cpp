#include "codegen/emit/module.h"

#include <llvm/IR/Constants.h>
#include <llvm/IR/Module.h>

#include <algorithm>
#include <functional>
#include <map>

#include "codegen/emit/kernels.h"
#include "model/error.h"

namespace nncs {
namespace {

/// Compilation cannot be interrupted, and takes seconds at this size.
constexpr std::ptrdiff_t max_plant_operations = 20000;

void check_plant_size(const Model& model) {
  const std::ptrdiff_t operations = std::ranges::count(reachable(model.graph, model.plant), true);
  if (operations <= max_plant_operations) return;
  throw InputError("the plant of '" + model.path + "' has " + std::to_string(operations) +
                   " operations, more than the limit of " + std::to_string(max_plant_operations) +
                   " operations");
}

llvm::Constant* table_integer(llvm::Module& module, std::int64_t value) {
  return llvm::ConstantInt::get(llvm::Type::getInt64Ty(module.getContext()), value);
}

// NOLINTBEGIN(clang-analyzer-cplusplus.NewDeleteLeaks): a module owns its globals.
llvm::GlobalValue* define_table(llvm::Module& module, const std::vector<llvm::Constant*>& fields,
                                llvm::GlobalValue::LinkageTypes linkage, const std::string& name) {
  llvm::Constant* data = llvm::ConstantStruct::getAnon(module.getContext(), fields);
  return new llvm::GlobalVariable(module, data->getType(), true, linkage, data, name);
}

/// The array of `DenseKernel`s. Layers with as many blocks share their code.
llvm::GlobalValue* emit_dense_table(llvm::Module& module, const Model& model, int vector_width) {
  std::map<int, llvm::Function*> by_blocks;
  std::vector<llvm::Constant*> fields;
  for (const Network& network : model.networks) {
    for (const Layer& layer : network.layers) {
      const int blocks = (layer.outputs + lanes - 1) / lanes;
      llvm::Function*& kernel = by_blocks[blocks];
      if (kernel == nullptr) kernel = emit_dense(module, blocks, vector_width);
      fields.push_back(kernel);
      fields.push_back(table_integer(module, dense_tile_blocks(blocks, vector_width)));
    }
  }
  return define_table(module, fields, llvm::GlobalValue::InternalLinkage, "layers");
}

/// The last fields of a `KernelTable`, from `measure_block` on. A part that has no code for them refers to
/// the other's.
std::vector<llvm::Constant*> emit_lane_kernels(llvm::Module& module, const Model& model, const Layout& layout,
                                               int vector_width, ModulePart part) {
  llvm::Type* pointer = llvm::PointerType::get(module.getContext(), 0);
  std::vector<llvm::Constant*> fields;
  const auto add = [&](const std::string& symbol, const std::function<llvm::GlobalValue*()>& emit) {
    if (part == ModulePart::rows) return fields.push_back(module.getOrInsertGlobal(symbol, pointer));
    llvm::GlobalValue* value = emit();
    fields.push_back(value);
    if (part == ModulePart::all) return;
    value->setName(symbol);
    value->setLinkage(llvm::GlobalValue::ExternalLinkage);
  };
  add(table_symbol(layout.order) + "_measure_block", [&] { return emit_measure_block(module, layout); });
  add(table_symbol(layout.order) + "_compose", [&] { return emit_compose(module, layout); });
  if (part == ModulePart::further_blocks) return fields;
  add("nncs_layers", [&] { return emit_dense_table(module, model, vector_width); });
  if (std::ranges::any_of(std::array{Op::network, Op::floor, Op::atan2},
                          [&](Op op) { return reads(model.graph, model.plant, op); })) {
    fields.push_back(llvm::Constant::getNullValue(pointer));
  } else {
    add("nncs_plant", [&] { return emit_plant(module, model); });
  }
  return fields;
}

}  // namespace

std::string table_symbol(int order) { return "nncs_kernels_" + std::to_string(order); }

std::unique_ptr<llvm::Module> emit_module(llvm::LLVMContext& context, const Model& model, int order,
                                          int vector_width, ModulePart part) {
  check_plant_size(model);
  auto module = std::make_unique<llvm::Module>("kernels", context);
  const Layout layout(static_cast<int>(uncertain_variables(model).size()), order);
  const std::vector<llvm::Constant*> last_fields =
      emit_lane_kernels(*module, model, layout, vector_width, part);
  if (part == ModulePart::blocks || part == ModulePart::further_blocks) return module;
  llvm::Function* measure_row = emit_measure_row(*module, layout);
  llvm::Function* sum = emit_sum(*module, layout, measure_row);
  llvm::Constant* none = llvm::ConstantPointerNull::get(llvm::PointerType::get(context, 0));
  llvm::Constant* series = model.discrete ? none : emit_series(*module, derive_series(model), sum);
  // In the order of `KernelTable`'s fields.
  std::vector<llvm::Constant*> fields{table_integer(*module, layout.variables),
                                      table_integer(*module, order),
                                      table_integer(*module, vector_width),
                                      sum,
                                      measure_row,
                                      series};
  fields.insert(fields.end(), last_fields.begin(), last_fields.end());
  define_table(*module, fields, llvm::GlobalValue::ExternalLinkage, table_symbol(order));
  return module;
}
// NOLINTEND(clang-analyzer-cplusplus.NewDeleteLeaks)

}  // namespace nncs
