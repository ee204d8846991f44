#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "model/number.h"
#include "runtime/proof/forever/closure.h"
#include "runtime/proof/loop/slab.h"

namespace nncs {

enum class Verdict : std::uint8_t { verified, violated, unknown };

struct SpecResult {
  Verdict verdict = Verdict::unknown;
  /// A proved lower bound, in the units of the comparison, on how far the spec is from failing (verified)
  /// or by how much the counterexample breaks it (violated).
  std::optional<double> margin;
  std::optional<Counterexample> counterexample;
  std::optional<Closure> closure;
  std::optional<double> simulated_margin;  ///< The least that a simulation has shown. It proves nothing.

  // If unknown:
  std::string reason;         ///< Why the analysis stopped, and the likely cause.
  std::string advice;         ///< What to try.
  double share_proved = 0;    ///< Of the initial set's volume.
  double time_reached = 0;    ///< Up to when every trajectory was enclosed without the spec coming in doubt.
  std::optional<double> gap;  ///< From the simulated margin down to that of the enclosure that failed.
  std::string source;         ///< What makes up most of that gap, if one thing does.
};

/// The states of all trajectories from `from` to `to`; the two are equal for a sample.
struct TimedBox {
  double from = 0;
  double to = 0;
  Box states;
};

/// A part of the initial set that was not split further.
struct Leaf {
  Box start;            ///< States, then parameters.
  bool proved = false;  ///< Every spec that is not violated holds on it.
  int order = 0;
  int level = 0;  ///< The precision it was analysed at.
  int cover = 0;
  std::vector<Slab> slabs;  ///< That cut the box, whose corners then belong to other leaves.
  Box walls;                ///< If a `Barrier` has proved it, the states' bounds for all the time.
};

struct Result {
  std::vector<SpecResult> specs;  ///< In the model's order.
  std::vector<TimedBox> samples;
  std::vector<TimedBox> flowpipe;
  std::int64_t pieces = 1;
  int order = 0;             ///< The highest that was used.
  std::vector<Leaf> leaves;  ///< If `AnalysisOptions::keep_leaves`: they tile the initial set.

  /// Under `horizon forever`, the first stretch, which the boxes and the counterexamples' signals refer to.
  std::int64_t periods = 0;
  double period = 0;

  [[nodiscard]] Verdict verdict() const {
    Verdict overall = Verdict::verified;
    for (const SpecResult& spec : specs) {
      if (spec.verdict == Verdict::violated) return Verdict::violated;
      if (spec.verdict == Verdict::unknown) overall = Verdict::unknown;
    }
    return overall;
  }
};

}  // namespace nncs
