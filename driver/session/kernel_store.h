#pragma once

#include <list>
#include <map>
#include <memory>
#include <string>
#include <utility>

#include "runtime/proof/kernel/interface.h"

namespace nncs {

/// Keeps kernels loaded for models that differ in nothing but their networks' weights. Any thread may use it.
class KernelStore {
 public:
  explicit KernelStore(std::string cpu = "host") : cpu_(std::move(cpu)) {}

  /// The source may outlive both the model and the store. Its `compile_seconds` counts its own work alone.
  std::shared_ptr<KernelSource> kernels_for(const Model& model);

 private:
  struct Compiled;
  class Source;
  using Objects = std::map<std::string, std::string>;

  std::string cpu_;
  std::shared_ptr<Objects> objects_ = std::make_shared<Objects>();
  std::list<std::shared_ptr<Compiled>> recent_;  ///< The latest first.
};

}  // namespace nncs
