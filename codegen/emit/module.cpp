#include "codegen/emit/module.h"

#include <llvm/IR/Constants.h>
#include <llvm/IR/Module.h>

#include <algorithm>
#include <map>

#include "codegen/emit/kernels.h"
#include "model/error.h"

namespace nncs {
namespace {

/// Compilation cannot be interrupted, and takes seconds at this size.
constexpr std::ptrdiff_t max_plant_operations = 20000;

constexpr const char* layers_symbol = "nncs_layers";
constexpr const char* plant_symbol = "nncs_plant";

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
llvm::Constant* define_table(llvm::Module& module, const std::vector<llvm::Constant*>& fields,
                             llvm::GlobalValue::LinkageTypes linkage, const std::string& name) {
  llvm::Constant* data = llvm::ConstantStruct::getAnon(module.getContext(), fields);
  return new llvm::GlobalVariable(module, data->getType(), true, linkage, data, name);
}

/// The array of `DenseKernel`s. Layers of one shape share their code.
llvm::Constant* emit_dense_table(llvm::Module& module, const Model& model, int vector_width,
                                 llvm::GlobalValue::LinkageTypes linkage) {
  std::map<std::pair<int, int>, llvm::Function*> by_shape;
  std::vector<llvm::Constant*> fields;
  for (const Network& network : model.networks) {
    for (const Layer& layer : network.layers) {
      llvm::Function*& kernel = by_shape[{layer.inputs, layer.outputs}];
      if (kernel == nullptr) kernel = emit_dense(module, layer.inputs, layer.outputs, vector_width);
      fields.push_back(kernel);
      fields.push_back(table_integer(module, dense_tile_blocks(layer.outputs, vector_width)));
    }
  }
  return define_table(module, fields, linkage, layers_symbol);
}

/// The last two fields of a `KernelTable`.
std::array<llvm::Constant*, 2> emit_common(llvm::Module& module, const Model& model, int vector_width,
                                           Portion portion) {
  llvm::Type* pointer = llvm::PointerType::get(module.getContext(), 0);
  const bool interpreted = std::ranges::any_of(std::array{Op::network, Op::floor, Op::atan2},
                                               [&](Op op) { return reads(model.graph, model.plant, op); });
  llvm::Constant* none = llvm::Constant::getNullValue(pointer);
  if (portion == Portion::by_order)
    return {module.getOrInsertGlobal(layers_symbol, pointer),
            interpreted ? none : module.getOrInsertGlobal(plant_symbol, pointer)};
  const auto linkage =
      portion == Portion::all ? llvm::GlobalValue::InternalLinkage : llvm::GlobalValue::ExternalLinkage;
  llvm::Constant* layers = emit_dense_table(module, model, vector_width, linkage);
  if (interpreted) return {layers, none};
  llvm::Function* plant = emit_plant(module, model);
  if (portion == Portion::common) plant->setName(plant_symbol);
  plant->setLinkage(linkage);
  return {layers, plant};
}

}  // namespace

std::string table_symbol(int order) { return "nncs_kernels_" + std::to_string(order); }

std::unique_ptr<llvm::Module> emit_module(llvm::LLVMContext& context, const Model& model, int order,
                                          int vector_width, Portion portion) {
  check_plant_size(model);
  auto module = std::make_unique<llvm::Module>("kernels", context);
  const auto [layers, plant] = emit_common(*module, model, vector_width, portion);
  if (portion == Portion::common) return module;
  const Layout layout(static_cast<int>(uncertain_variables(model).size()), order);
  llvm::Function* measure_row = emit_measure_row(*module, layout);
  llvm::Function* sum = emit_sum(*module, layout, measure_row);
  llvm::Constant* none = llvm::ConstantPointerNull::get(llvm::PointerType::get(context, 0));
  llvm::Constant* series = model.discrete ? none : emit_series(*module, derive_series(model), sum);
  // In the order of `KernelTable`'s fields.
  define_table(*module,
               {table_integer(*module, layout.variables), table_integer(*module, order),
                table_integer(*module, vector_width), sum, measure_row, series,
                emit_measure_block(*module, layout), emit_compose(*module, layout), layers, plant},
               llvm::GlobalValue::ExternalLinkage, table_symbol(order));
  return module;
}
// NOLINTEND(clang-analyzer-cplusplus.NewDeleteLeaks)

}  // namespace nncs
