#pragma once

#include <array>
#include <atomic>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "codegen/emit/module.h"
#include "codegen/target/target.h"
#include "runtime/proof/kernel/interface.h"

namespace nncs {

struct JitOptions {
  std::string cpu = "host";
  std::optional<std::filesystem::path> cache;  ///< Where compiled kernels are kept; nowhere if unset.
  /// If set, they are kept here too, by their keys, for the next `Jit`. Two may not use it at once.
  std::map<std::string, std::string>* objects = nullptr;
};

/// Compiles a model's kernels into this process, each order when it is first asked for.
class Jit final : public KernelSource {
 public:
  /// The model must outlive the JIT. Throws an `InputError` if the CPU is unknown or this machine lacks
  /// its features.
  explicit Jit(const Model& model, JitOptions options = {});
  ~Jit() override;

  const KernelTable& kernels(int order) override;
  /// Includes the constructor's time.
  [[nodiscard]] double compile_seconds() const override { return seconds_; }

  /// How many orders came from the cache.
  [[nodiscard]] int cache_hits() const { return cache_hits_; }

 private:
  class Linker;
  struct Object {
    std::string key;
    std::string bytes;
    bool is_new = false;
  };

  const KernelTable* load(int order);
  Object obtain(int order, ModulePart part, const std::function<void()>& before_compiling = {}) const;
  [[nodiscard]] std::optional<std::string> recall(const std::string& key) const;

  const Model& model_;
  JitOptions options_;
  Target target_;
  std::unique_ptr<Linker> linker_;
  std::mutex compiling_;
  std::array<std::atomic<const KernelTable*>, max_order + 1> tables_{};
  std::atomic<double> seconds_ = 0;
  std::atomic<int> cache_hits_ = 0;
};

}  // namespace nncs
