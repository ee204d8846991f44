#include "codegen/jit/jit.h"

#include <llvm/ExecutionEngine/Orc/Core.h>
#include <llvm/ExecutionEngine/Orc/EPCDynamicLibrarySearchGenerator.h>
#include <llvm/ExecutionEngine/Orc/ObjectLinkingLayer.h>
#include <llvm/Support/MemoryBuffer.h>

#include <algorithm>
#include <array>
#include <future>

#include "codegen/jit/cache.h"
#include "codegen/target/unit.h"
#include "model/error.h"
#include "runtime/proof/lanes/approximate.h"
#include "runtime/schedule/thread.h"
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

/// A processor may throttle wide instructions until it has powered up for them, a Xeon for a third of a short
/// analysis. This has it do so while other code runs.
void wake_vector_units(int vector_width) {
  alignas(64) std::array<double, lanes> values{};
  lane_function(vector_width)(static_cast<std::int64_t>(Op::sigmoid), values.data(), lanes);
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

std::optional<std::string> Jit::recall(const std::string& key) const {
  if (options_.objects != nullptr && options_.objects->contains(key)) return options_.objects->at(key);
  return options_.cache ? KernelCache(*options_.cache).load(key) : std::nullopt;
}

Jit::Object Jit::obtain(int order, ModulePart part, const std::function<void()>& before_compiling) const {
  KernelUnit unit(model_, order, target_, part);
  std::string key;
  if (options_.cache || options_.objects != nullptr) {
    key = unit.fingerprint();
    if (std::optional<std::string> bytes = recall(key)) return {key, std::move(*bytes)};
  }
  if (before_compiling) before_compiling();
  Object object{key, std::move(unit).object(), true};
  if (options_.cache) KernelCache(*options_.cache).store(key, object.bytes);
  return object;
}

const KernelTable* Jit::load(int order) {
  const bool is_first = std::ranges::all_of(tables_, [](const auto& table) { return table == nullptr; });
  std::packaged_task<Object()> obtain_rows([&] { return obtain(order, ModulePart::rows); });
  std::future<Object> later = obtain_rows.get_future();
  std::jthread beside;
  // The blocks mostly take longer, so they start first.
  const Object blocks = obtain(order, is_first ? ModulePart::blocks : ModulePart::further_blocks,
                               [&] { beside = start_thread(std::ref(obtain_rows)); });
  if (!beside.joinable()) obtain_rows();
  const Object rows = later.get();
  if (!rows.is_new && !blocks.is_new) ++cache_hits_;
  wake_vector_units(target_.vector_width);
  for (const Object* object : {&rows, &blocks}) {
    if (options_.objects != nullptr) options_.objects->emplace(object->key, object->bytes);
    linker_->add(object->bytes);
  }
  return linker_->find(table_symbol(order));
}

}  // namespace nncs
