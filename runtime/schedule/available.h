#pragma once

namespace nncs {

/// How many processors this process may run on, which under a batch system is fewer than the machine has.
int available_threads();

}  // namespace nncs
