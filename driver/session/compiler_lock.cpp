#include "driver/session/compiler_lock.h"

#include <pthread.h>

#include <memory>

namespace nncs {
namespace {

// The handlers of `fork` can reach nothing but globals.
constinit std::recursive_mutex compiler_mutex;

// A child's thread has another id, so it cannot unlock what the parent's locked.
[[maybe_unused]] const int fork_handlers =
    ::pthread_atfork([] { compiler_mutex.lock(); }, [] { compiler_mutex.unlock(); },
                     [] { std::construct_at(&compiler_mutex); });

}  // namespace

std::unique_lock<std::recursive_mutex> lock_compiler() { return std::unique_lock(compiler_mutex); }

}  // namespace nncs
