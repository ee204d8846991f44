#pragma once

#include <vector>

#include "runtime/search/simulation/simulator.h"

namespace nncs {

/// The states, params and inputs at a sample, before the controller runs; then the gaps of the events'
/// surfaces.
using Snapshot = std::vector<double>;

/// Takes them from a simulation.
class Camera {
 public:
  Camera(const Model& model, const KernelTable& kernels, Simulator& simulator);

  /// Once for each sample, and then `take` for its lanes.
  void focus(const SampleView& view);
  [[nodiscard]] Snapshot take(const SampleView& view, std::size_t lane) const;

 private:
  std::size_t rows_;
  std::size_t surfaces_;
  LaneProgram sides_;
};

}  // namespace nncs
