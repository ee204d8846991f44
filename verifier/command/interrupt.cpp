#include "verifier/command/interrupt.h"

#include <cstdint>
#include <ctime>

namespace nncs {
namespace {

// A signal handler can reach nothing but globals.
std::atomic<bool> interrupted = false;
std::atomic<std::int64_t> interrupted_at_ms = 0;

/// `timeout` and batch systems send one request twice in a row, so a repeat counts only after a pause.
void on_interrupt(int number) {
  timespec now{};
  ::clock_gettime(CLOCK_MONOTONIC, &now);
  const std::int64_t ms = now.tv_sec * 1000 + now.tv_nsec / 1'000'000;
  if (!interrupted) {
    interrupted_at_ms = ms;
    interrupted = true;
  } else if (ms - interrupted_at_ms >= 1000) {
    std::signal(number, SIG_DFL);
    std::raise(number);
  }
}

void catch_signal(int number, struct sigaction& old) {
  ::sigaction(number, nullptr, &old);
  if (old.sa_handler == SIG_IGN) return;  // As a shell has it for a job in the background.
  struct sigaction action{};
  action.sa_handler = on_interrupt;
  action.sa_flags = SA_RESTART;
  ::sigaction(number, &action, nullptr);
}

}  // namespace

InterruptScope::InterruptScope() {
  interrupted = false;
  catch_signal(SIGINT, old_interrupt_);
  catch_signal(SIGTERM, old_terminate_);
}

InterruptScope::~InterruptScope() {
  ::sigaction(SIGINT, &old_interrupt_, nullptr);
  ::sigaction(SIGTERM, &old_terminate_, nullptr);
}

const std::atomic<bool>& InterruptScope::flag() { return interrupted; }

}  // namespace nncs
