#pragma once

#include "runtime/analysis/analysis.h"
#include "verifier/command/embedded.h"
#include "verifier/command/options.h"

namespace nncs {

/// The kernels that were linked into this program.
class EmbeddedKernels final : public KernelSource {
 public:
  /// Throws an `InputError` if this processor cannot run them.
  explicit EmbeddedKernels(const Embedded& embedded);

  const KernelTable& kernels(int order) override;
  [[nodiscard]] double compile_seconds() const override { return 0; }

 private:
  std::vector<const KernelTable*> tables_;
};

/// Called once the command line is accepted, to get other processes ready for the analysis.
using Enlist = std::function<Distributor*(const Model&, const RunOptions&)>;

/// The whole of a standalone verifier; returns its exit status.
int verifier_main(const Embedded& embedded, int argc, const char* const* argv, const Enlist& enlist = {});

}  // namespace nncs
