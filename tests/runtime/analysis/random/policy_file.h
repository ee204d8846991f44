#pragma once

#include "tests/runtime/analysis/random/system.h"

namespace nncs::test {

/// Declares `net` from a random ONNX file, in float32 or not, and the inputs that hold its state. The
/// statement runs it on `seen`, and leaves two results in `out`.
Statement write_policy_file(System& system, const std::vector<Term>& seen, Dice& shape, Dice& numbers);

}  // namespace nncs::test
