#include "codegen/jit/jit.h"

#include <llvm/ExecutionEngine/Orc/Core.h>
#include <llvm/ExecutionEngine/Orc/EPCDynamicLibrarySearchGenerator.h>
#include <llvm/ExecutionEngine/Orc/ObjectLinkingLayer.h>
#include <llvm/Support/MemoryBuffer.h>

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

  const KernelTable* load(const std::string& object, const std::string& symbol) {
    require_success(layer_.add(library_, llvm::MemoryBuffer::getMemBufferCopy(object, symbol)));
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
    if (table == nullptr) table = linker_->load(object_for(order), table_symbol(order));
    seconds_ += watch.seconds();
  }
  return *table;
}

std::string Jit::object_for(int order) {
  KernelUnit unit(model_, order, target_);
  if (!options_.cache && options_.objects == nullptr) return std::move(unit).object();
  const std::string key = unit.fingerprint();
  if (options_.objects != nullptr && options_.objects->contains(key)) {
    ++cache_hits_;
    return options_.objects->at(key);
  }
  std::optional<std::string> object = options_.cache ? KernelCache(*options_.cache).load(key) : std::nullopt;
  if (object) {
    ++cache_hits_;
  } else {
    object = std::move(unit).object();
    if (options_.cache) KernelCache(*options_.cache).store(key, *object);
  }
  if (options_.objects != nullptr) options_.objects->emplace(key, *object);
  return std::move(*object);
}

}  // namespace nncs
