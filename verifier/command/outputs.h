#pragma once

#include "verifier/command/run.h"
#include "verifier/files/output_file.h"

namespace nncs {

/// The files that a run was asked for, each known to be writable and apart from the others.
struct RunOutputs {
  std::optional<OutputFile> json;
  std::optional<OutputFile> plot;
  std::optional<OutputFile> report;
  std::optional<OutputFile> checkpoint;
  bool take_standard_output = false;

  /// What is meant for a reader goes to standard output, or to standard error if a file takes that.
  void print(std::string_view text) const;
  [[nodiscard]] bool wants_colour() const;
};

RunOutputs check_outputs(const RunOptions& options, const Provenance& provenance);

}  // namespace nncs
