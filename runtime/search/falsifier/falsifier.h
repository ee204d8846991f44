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
  /// The budget, in simulations of `lanes` trajectories. One only samples. With more, descents that keep
  /// closing in on a violation may overdraw it.
  int batches = 1;
  std::uint64_t seed = 0;
  std::function<bool()> stop;  ///< If set, polled about every millisecond.
  bool is_coarse = false;      ///< Its simulations are good to about six digits, not eight.
};

struct Finding {
  std::optional<Scenario> confirmed;
  Scenario worst;      ///< The simulated trajectory with the least margin.
  double margin = 0;   ///< Its margin: negative if it seems to break the spec, NaN if none was simulated.
  double batches = 0;  ///< What the search cost.
  std::optional<Scenario> unfinished;  ///< One that left a domain, escaped or was too stiff.
};

/// A simulated margin as the user is to see it: zero for a tie, and nothing for a condition without one.
std::optional<double> shown_margin(double margin);

/// Tries the hints, corners and random starts, then minimises the spec's margin over starts, parameters and
/// disturbance signals. A few of the trajectories that seem to break the spec go to `confirm`, and the
/// first that it accepts ends the search. Each uncertain value of such a scenario is one of its
/// `admissible_values`.
Finding falsify(const Model& model, const std::vector<PackedNetwork>& networks, const KernelTable& kernels,
                const Search& search, const std::function<bool(const Scenario&)>& confirm);

}  // namespace nncs
