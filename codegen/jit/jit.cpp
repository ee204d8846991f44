#include "codegen/jit/jit.h"

#include <llvm/ExecutionEngine/Orc/Core.h>
#include <llvm/ExecutionEngine/Orc/EPCDynamicLibrarySearchGenerator.h>
#include <llvm/ExecutionEngine/Orc/ObjectLinkingLayer.h>
#include <llvm/Support/MemoryBuffer.h>

#include <algorithm>
#include <future>

#include "codegen/emit/module.h"
#include "codegen/jit/cache.h"
#include "codegen/target/unit.h"
#include "model/error.h"
#include "verifier/command/processor.h"
#include "verifier/command/stopwatch.h"

namespace nncs {
namespace {

namespace orc = llvm::orc;

void require_success(llvm::Error error) {
  if (error) throw std::runtime_error("cannot load the kernels: " + llvm::toString(std::move(error)));
}

template <class T>
T require_value(llvm::Expected<T> expected) {
  require_success(expected.takeError());
  return std::move(*expected);
}

}  // namespace

/// Loads object files into this process. They stay until it is destroyed.
class Jit::Linker {
 public:
  Linker()
      : session_(require_value(orc::SelfExecutorProcessControl::Create(
            nullptr, std::make_unique<orc::InPlaceTaskDispatcher>()))),
        layer_(session_),
        library_(session_.createBareJITDylib("kernels")) {
    // The code generator may call the C library for `memset`, or for `floor` on an old processor.
    library_.addGenerator(
        require_value(orc::EPCDynamicLibrarySearchGenerator::GetForTargetProcess(session_)));
  }
  ~Linker() { llvm::consumeError(session_.endSession()); }

  void add(const std::string& object) {
    require_success(layer_.add(library_, llvm::MemoryBuffer::getMemBufferCopy(object, "kernels")));
  }
  const KernelTable* find(const std::string& symbol) {
    return require_value(session_.lookup({&library_}, symbol)).getAddress().toPtr<const KernelTable*>();
  }

 private:
  orc::ExecutionSession session_;
  orc::ObjectLinkingLayer layer_;
  orc::JITDylib& library_;
};

Jit::Jit(const Model& model, JitOptions options) : model_(model), options_(std::move(options)) {
  const Stopwatch watch;
  target_ = find_target(options_.cpu);
  require_features(target_.cpu, target_.required);
  linker_ = std::make_unique<Linker>();
  seconds_ = watch.seconds();
}

Jit::~Jit() = default;

const KernelTable& Jit::kernels(int order) {
  if (order < 1 || order > max_order) {
    throw InputError("the order must be from 1 to " + std::to_string(max_order));
  }
  std::atomic<const KernelTable*>& table = tables_[order];
  if (table == nullptr) {
    const std::scoped_lock lock(compiling_);
    const Stopwatch watch;
    if (table == nullptr) table = load(order);
    seconds_ += watch.seconds();
  }
  return *table;
}

std::optional<std::string> Jit::recall(const std::string& key) {
  if (options_.objects != nullptr && options_.objects->contains(key)) return options_.objects->at(key);
  return options_.cache ? KernelCache(*options_.cache).load(key) : std::nullopt;
}

const KernelTable* Jit::load(int order) {
  struct Part {
    std::string key;
    std::optional<std::string> object;
    std::future<std::string> compiling;
  };
  std::vector<Part> parts;
  for (const ModulePart which : {ModulePart::rows, ModulePart::blocks}) {
    auto unit = std::make_unique<KernelUnit>(model_, order, target_, which);
    const bool shares_the_work = !parts.empty() && !parts.front().object;
    Part& part = parts.emplace_back();
    if (options_.cache || options_.objects != nullptr) part.object = recall(part.key = unit->fingerprint());
    if (part.object) continue;
    // With both policies, it is deferred where no thread can be started.
    part.compiling =
        std::async(shares_the_work ? std::launch::async | std::launch::deferred : std::launch::deferred,
                   [unit = std::move(unit)] { return std::move(*unit).object(); });
  }
  if (std::ranges::none_of(parts, [](const Part& part) { return part.compiling.valid(); })) ++cache_hits_;
  std::vector<std::string> objects;
  for (auto& [key, kept, compiling] : parts) {
    const std::string& object = objects.emplace_back(kept ? std::move(*kept) : compiling.get());
    if (!kept && options_.cache) KernelCache(*options_.cache).store(key, object);
    if (options_.objects != nullptr) options_.objects->emplace(key, object);
  }
  for (const std::string& object : objects) linker_->add(object);
  return linker_->find(table_symbol(order));
}

}  // namespace nncs
