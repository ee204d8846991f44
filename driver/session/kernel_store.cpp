#include "driver/session/kernel_store.h"

#include <algorithm>

#include "codegen/jit/cache.h"
#include "codegen/jit/jit.h"
#include "driver/session/compiler_lock.h"
#include "model/serialise.h"
#include "verifier/command/stopwatch.h"

namespace nncs {
namespace {

/// Enough for a loop that takes turns with a few architectures.
constexpr std::size_t most_kept_models = 8;

/// All of a model but what its networks' kernels take as data. The layers' sizes stay.
std::string outline_of(Model model) {
  for (Network& network : model.networks) {
    if (network.is_matrix()) continue;
    network.path = network.sha256 = "";
    network.float32_limit = network.is_float32() ? 1 : 0;
    for (Layer& layer : network.layers) layer = {.inputs = layer.inputs, .outputs = layer.outputs};
  }
  return serialise(model);
}

}  // namespace

struct KernelStore::Compiled {
  Compiled(std::string key, Model first, const std::string& cpu, std::shared_ptr<Objects> kept)
      : outline(std::move(key)),
        model(std::move(first)),
        objects(std::move(kept)),
        jit(std::in_place, model, JitOptions{cpu, default_cache_directory(), objects.get()}) {}
  ~Compiled() {
    const auto lock = lock_compiler();
    jit.reset();
  }

  std::string outline;
  Model model;
  std::shared_ptr<Objects> objects;
  std::optional<Jit> jit;
  /// What `jit` has loaded, to be had without the lock.
  std::array<std::atomic<const KernelTable*>, max_order + 1> tables{};
};

class KernelStore::Source final : public KernelSource {
 public:
  Source(std::shared_ptr<Compiled> compiled, double seconds)
      : compiled_(std::move(compiled)), seconds_(seconds) {}

  const KernelTable& kernels(int order) override {
    if (order >= 1 && order <= max_order) {
      if (const KernelTable* table = compiled_->tables[order]) return *table;
    }
    const auto lock = lock_compiler();
    const Stopwatch watch;
    const KernelTable& table = compiled_->jit->kernels(order);
    compiled_->tables[order] = &table;
    seconds_ += watch.seconds();
    return table;
  }

  [[nodiscard]] double compile_seconds() const override { return seconds_; }

 private:
  std::shared_ptr<Compiled> compiled_;
  std::atomic<double> seconds_;
};

std::shared_ptr<KernelSource> KernelStore::kernels_for(const Model& model) {
  std::string outline = outline_of(model);
  const auto lock = lock_compiler();
  const auto found = std::ranges::find(recent_, outline, &Compiled::outline);
  if (found != recent_.end()) {
    recent_.splice(recent_.begin(), recent_, found);
    return std::make_shared<Source>(recent_.front(), 0);
  }
  recent_.push_front(std::make_shared<Compiled>(std::move(outline), model, cpu_, objects_));
  if (recent_.size() > most_kept_models) recent_.pop_back();
  return std::make_shared<Source>(recent_.front(), recent_.front()->jit->compile_seconds());
}

}  // namespace nncs
