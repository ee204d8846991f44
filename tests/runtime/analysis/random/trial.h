#pragma once

#include <string>
#include <vector>

#include "runtime/proof/ledger/result.h"
#include "tests/runtime/analysis/random/system.h"

namespace nncs::test {

struct Trial {
  std::string text;  ///< The spec.
  std::string verdicts;
  std::string roomy;  ///< The same, with - for each claim that does not seem true with room to spare.
  std::vector<std::string> faults;  ///< Where the analysis contradicts the reference, or itself.
  int paths = 0;                    ///< Reference trajectories that were followed to the horizon.
  /// The reasons for claims that stayed unknown although they hold with room to spare on those.
  std::vector<std::string> weaknesses;
};

/// Generates a spec whose limits lie near what its trajectories reach, analyses it, and judges the result.
/// For `numbers` below 8 it is also compared with an analysis of a subset, or with other options.
Trial run_trial(const Recipe& recipe, std::uint64_t numbers);
/// The same with another analysis of the spec's text.
Trial run_trial(const Recipe& recipe, std::uint64_t numbers,
                const std::function<Result(const std::string&)>& analyse);

}  // namespace nncs::test
