#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "runtime/proof/kernel/interface.h"
#include "runtime/proof/loop/scenario.h"

// Simulated trajectories as CSV. The columns are `trajectory` (from 0), `t`, the states, the inputs, the
// top-level `let`s, the parameters and the disturbances. A row at a sample holds the inputs' new values, and
// an undefined value is an empty field. Kernels of any order serve.

namespace nncs {

struct CsvOptions {
  int count = 10;  ///< Trajectories: the centre of the initial set, some corners, then random starts.
  std::uint64_t seed = 0;
  /// Rows between two samples of a continuous plant. By default, as many as give 100 rows or more in all.
  std::optional<int> rows_between;
};

/// Takes the text piece by piece.
using TextSink = std::function<void(std::string_view)>;

/// Takes the table as numbers: first the names of the columns, then each row, with NaN for what is undefined.
struct TableSink {
  std::function<void(const std::vector<std::string>&)> header;
  std::function<void(std::span<const double>)> row;
};

/// As the two functions below, without the text.
std::string tabulate_samples(const Model& model, const KernelTable& kernels, const CsvOptions& options,
                             const TableSink& sink);
std::string tabulate_replay(const Model& model, const KernelTable& kernels, const Scenario& scenario,
                            const CsvOptions& options, const TableSink& sink);

/// Writes sample trajectories. Returns warnings, ready for standard error, about those that end before the
/// horizon. Throws an `InputError`, before it writes anything, if an option is out of range.
std::string write_samples_csv(const Model& model, const KernelTable& kernels, const CsvOptions& options,
                              const TextSink& sink);

/// The same for the one trajectory of `scenario`; `count` and `seed` are not read. Also throws if the
/// scenario does not fit the model or lies outside the declared sets.
std::string write_replay_csv(const Model& model, const KernelTable& kernels, const Scenario& scenario,
                             const CsvOptions& options, const TextSink& sink);

}  // namespace nncs
