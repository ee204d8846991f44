#pragma once

#include <atomic>
#include <csignal>

namespace nncs {

/// While one exists, Ctrl-C and SIGTERM set a flag instead of ending the process. Another signal, a second
/// or more after the first, ends it all the same.
class InterruptScope {
 public:
  InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;
  ~InterruptScope();

  [[nodiscard]] static const std::atomic<bool>& flag();

 private:
  struct sigaction old_interrupt_{};
  struct sigaction old_terminate_{};
};

}  // namespace nncs
