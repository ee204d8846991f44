#include "verifier/cluster/stop_signals.h"

#include <atomic>
#include <csignal>

namespace nncs {
namespace {

// A signal handler can reach nothing but globals.
std::atomic<bool> signalled = false;

}  // namespace

void catch_stop_signals() {
  struct sigaction action{};
  action.sa_handler = [](int) { signalled = true; };
  action.sa_flags = SA_RESTART;
  for (const int number : {SIGINT, SIGTERM, SIGUSR1}) {
    struct sigaction old{};
    ::sigaction(number, nullptr, &old);
    if (old.sa_handler != SIG_IGN) ::sigaction(number, &action, nullptr);
  }
}

bool stop_signalled() { return signalled; }

}  // namespace nncs
