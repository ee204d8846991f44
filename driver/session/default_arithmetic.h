#pragma once

#include <cfenv>

namespace nncs {

/// While one exists, this thread rounds to nearest, keeps subnormal numbers and traps nothing, whatever other
/// libraries have set. So does each thread that it starts.
class DefaultArithmetic {
 public:
  DefaultArithmetic() {
    std::fegetenv(&found_);
    std::fesetenv(FE_DFL_ENV);
  }
  DefaultArithmetic(const DefaultArithmetic&) = delete;
  DefaultArithmetic& operator=(const DefaultArithmetic&) = delete;
  ~DefaultArithmetic() { std::fesetenv(&found_); }

 private:
  std::fenv_t found_{};
};

}  // namespace nncs
