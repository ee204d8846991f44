#pragma once

#include <functional>
#include <span>
#include <vector>

#include "runtime/proof/kernel/interface.h"
#include "runtime/proof/ledger/result.h"
#include "runtime/schedule/executor.h"

namespace nncs {

/// A zonotope over `Model::observables` that holds their values during one slot of time, for pictures.
/// Its own rounding is not accounted for. An observable that is undefined there has an infinite radius.
struct Shape {
  /// Continuous plant: `period * slots + part`. Discrete plant: the number of the sample.
  std::int64_t slot = 0;
  double from = 0;
  double to = 0;
  std::vector<double> centre;
  std::vector<double> generators;  ///< [generator][observable]
  std::vector<double> radius;      ///< Of a box that is added.
};

/// Encloses each leaf again, as far as it can or until `stop` says so, with each period cut into `slots` (a
/// power of two). `sink` gets the leaf's index and one or more shapes per slot, from several threads at once.
void trace(const Model& model, KernelSource& kernels, Executor& executor, std::span<const Leaf> leaves,
           int slots, const std::function<void(std::size_t, const Shape&)>& sink,
           const std::function<bool()>& stop = {});

}  // namespace nncs
