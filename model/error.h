#pragma once

#include <stdexcept>

namespace nncs {

/// Bad input or usage (exit status 3). `what()` names the place and the cause. Every other exception is a
/// fault of ours (exit status 4).
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Bad input whose message is printed as it is: a spec's diagnostics.
class RenderedError : public InputError {
 public:
  using InputError::InputError;
};

}  // namespace nncs
