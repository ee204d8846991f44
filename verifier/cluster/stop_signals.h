#pragma once

namespace nncs {

/// From now on SIGINT, SIGTERM and SIGUSR1 ask the job to stop. The last is the one that `mpirun` passes on
/// without ending the job itself.
void catch_stop_signals();

[[nodiscard]] bool stop_signalled();

}  // namespace nncs
