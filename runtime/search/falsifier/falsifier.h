#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "runtime/proof/kernel/interface.h"
#include "runtime/proof/loop/scenario.h"
#include "runtime/proof/network/packed.h"

namespace nncs {

/// One search for a trajectory that breaks a spec. The same search always takes the same course.
struct Search {
  std::size_t spec = 0;
  std::vector<Interval> region;            ///< The starts to try, one interval per state and parameter.
  std::vector<std::vector<double>> hints;  ///< Starts to try first.
  int batches = 1;                         ///< The budget, in simulations of `lanes` trajectories.
  std::uint64_t seed = 0;
  std::function<bool()> stop;  ///< If set, polled at least once per batch.
};

struct Finding {
  std::optional<Scenario> confirmed;
  Scenario worst;     ///< The simulated trajectory with the least margin.
  double margin = 0;  ///< Its margin: negative if it seems to break the spec, NaN if none was simulated.
};

/// Tries the hints, corners and random starts, then minimises the spec's margin over starts, parameters and
/// disturbance signals. A few of the trajectories that seem to break the spec go to `confirm`, and the
/// first that it accepts ends the search. Each uncertain value of such a scenario lies in its declared
/// interval, both as a double and as the shortest decimal that reads back as that double.
Finding falsify(const Model& model, const std::vector<PackedNetwork>& networks, const KernelTable& kernels,
                const Search& search, const std::function<bool(const Scenario&)>& confirm);

}  // namespace nncs
