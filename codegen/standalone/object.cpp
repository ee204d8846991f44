#include "codegen/standalone/object.h"

#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/Constants.h>
#include <llvm/IR/Module.h>
#include <llvm/Linker/Linker.h>
#include <llvm/Support/SHA256.h>
#include <llvm/Target/TargetMachine.h>

#include <algorithm>

#include "codegen/emit/module.h"
#include "codegen/target/backend.h"
#include "codegen/target/unit.h"
#include "model/serialise.h"
#include "runtime/search/tuning.h"

namespace nncs {
namespace {

std::string verifier_version(const Model& model, const Target& target, const std::vector<int>& orders) {
  const auto digest = llvm::SHA256::hash(llvm::arrayRefFromStringRef(model.source));
  std::string text = "built by nncsc " NNCS_VERSION " for " + target.cpu + ", with kernels of order";
  for (const int order : orders) text += ' ' + std::to_string(order);
  text += "\nspec " + model.path + " sha256 " + llvm::toHex(digest, /*LowerCase=*/true);
  for (const Network& network : model.networks) {
    text += "\nnetwork " + network.name;
    text += network.path.empty() ? " written in the spec" : ' ' + network.path + " sha256 " + network.sha256;
  }
  return text;
}

/// Builds one module of kernels and constant data.
class VerifierModule {
 public:
  llvm::Constant* integer(std::size_t value) {
    return llvm::ConstantInt::get(llvm::Type::getInt64Ty(context_), value);
  }
  llvm::Constant* string(llvm::StringRef bytes) {
    return define(llvm::ConstantDataArray::getString(context_, bytes));
  }
  llvm::Constant* record(const std::vector<llvm::Constant*>& fields, const std::string& exported_as = "") {
    return define(llvm::ConstantStruct::getAnon(context_, fields), exported_as);
  }
  /// Takes in the kernels of one order, and returns their table.
  llvm::Constant* kernels(const Model& model, int order, const Target& target) {
    if (llvm::Linker::linkModules(module_, emit_for_target(context_, model, order, target))) {
      throw std::logic_error("cannot merge the kernels of order " + std::to_string(order));
    }
    return module_.getNamedGlobal(table_symbol(order));
  }

  std::string object(const Target& target) {
    return run_backend(module_, *make_machine(target), llvm::CodeGenFileType::ObjectFile);
  }

 private:
  llvm::Constant* define(llvm::Constant* data, const std::string& name = "") {
    const auto linkage =
        name.empty() ? llvm::GlobalValue::PrivateLinkage : llvm::GlobalValue::ExternalLinkage;
    return new llvm::GlobalVariable(module_, data->getType(), /*isConstant=*/true, linkage, data, name);
  }

  llvm::LLVMContext context_;
  llvm::Module module_{"embedded", context_};
};

}  // namespace

std::vector<int> needed_orders(const Model& model) {
  if (model.settings.order) return {*model.settings.order};
  std::vector<int> orders = automatic_orders(model);
  if (orders.front() != cell_order(model)) orders.push_back(cell_order(model));
  return orders;
}

std::string verifier_object(const Model& model, const Target& target) {
  std::vector<int> orders = needed_orders(model);
  std::ranges::sort(orders);
  orders.erase(std::ranges::unique(orders).begin(), orders.end());

  VerifierModule module;
  std::vector<llvm::Constant*> tables(orders.size());
  std::ranges::transform(orders, tables.begin(),
                         [&](int order) { return module.kernels(model, order, target); });
  std::vector<llvm::Constant*> features(target.required.size());
  std::ranges::transform(target.required, features.begin(),
                         [&](const std::string& name) { return module.string(name); });
  const std::string bytes = serialise(model);
  // In the order of `Embedded`'s fields.
  module.record({module.string(bytes), module.integer(bytes.size()), module.record(tables),
                 module.integer(tables.size()), module.string(target.cpu), module.record(features),
                 module.integer(features.size()), module.string(verifier_version(model, target, orders))},
                "nncs_embedded");
  return module.object(target);
}

}  // namespace nncs
