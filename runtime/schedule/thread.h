#pragma once

#include <functional>
#include <thread>

namespace nncs {

/// Starts a thread that is to work beside the caller at once. If the system has none to give, the result
/// is not joinable.
std::jthread start_thread(std::function<void()> body);

}  // namespace nncs
