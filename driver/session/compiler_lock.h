#pragma once

#include <mutex>

namespace nncs {

/// ANTLR and LLVM keep state for the whole process. A session holds this lock while it reads or compiles,
/// and `fork` waits for it, so that a child inherits neither of them in the middle of a change.
[[nodiscard]] std::unique_lock<std::recursive_mutex> lock_compiler();

}  // namespace nncs
