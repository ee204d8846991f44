#pragma once

#include <string>

#include "model/model.h"
#include "report/summary.h"
#include "runtime/analysis/analysis.h"

namespace nncs {

/// Whether this descriptor is a terminal that understands escape sequences.
bool is_terminal(int descriptor);

/// Whether it is one and `NO_COLOR` does not forbid colour.
bool wants_colour(int descriptor);

/// The result for a reader: the verdicts with their margins, the last enclosure, and the effort. `full` says
/// that the enclosure was asked to reach the horizon.
std::string result_text(const Model& model, const Result& result, const Timings& timings, bool colour,
                        bool full = false);

/// Its last line.
std::string effort_text(std::int64_t pieces, int order, const Timings& timings);

/// A line on a terminal that appears once a run is long, and is erased at the end. Silent on anything else.
class ProgressLine {
 public:
  explicit ProgressLine(int descriptor) : descriptor_(descriptor), enabled_(is_terminal(descriptor)) {}
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine();

  void update(const Progress& progress);

 private:
  int descriptor_;
  bool enabled_;
  bool shown_ = false;
  double next_seconds_ = 0.5;
};

}  // namespace nncs
