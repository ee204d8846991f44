#pragma once

#include <cstdint>

#include "runtime/proof/kernel/interface.h"

namespace nncs {

/// What `nncsc build` puts into a verifier, under the symbol `nncs_embedded`. Every field is eight bytes
/// wide.
struct Embedded {
  const char* model;  ///< From `serialise`.
  std::int64_t model_size;
  const KernelTable* const* tables;
  std::int64_t table_count;
  const char* cpu;
  const char* const* features;  ///< That the kernels require.
  std::int64_t feature_count;
  const char* version;  ///< The text of `--version`.
};

}  // namespace nncs
