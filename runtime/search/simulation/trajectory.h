#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "runtime/search/simulation/simulator.h"

namespace nncs {

/// One simulated trajectory as a table. Its columns are `Model::observables`, then the parameters, then the
/// disturbances as the plant feels them, then, if the first scenario has `readings`, as the controller last
/// read them. An undefined value is NaN.
struct Trajectory {
  enum class End : std::uint8_t { horizon, undefined, too_stiff };
  std::size_t columns = 0;
  std::vector<double> values;  ///< [row][column]
  End end = End::undefined;

  [[nodiscard]] std::size_t rows() const { return values.size() / columns; }
  [[nodiscard]] double at(std::size_t row, std::size_t column) const {
    return values[row * columns + column];
  }
};

/// Which instants get a row. The horizon always does.
struct RowPlan {
  int between = 0;          ///< Rows between two samples of a continuous plant, evenly spaced.
  std::int64_t every = 1;   ///< Only every so many periods have rows.
  bool old_inputs = false;  ///< A sample after the first has a row before the controller runs, too.
};

/// Simulates scenarios that fit the model and have the same number of segments.
std::vector<Trajectory> record_trajectories(const Model& model, const KernelTable& kernels,
                                            Simulator& simulator, std::span<const Scenario> scenarios,
                                            const RowPlan& plan);

}  // namespace nncs
