#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "runtime/proof/loop/run.h"

namespace nncs {

class Stepper;

/// Encloses all trajectories from a box of starts. Several threads may do so at once.
class ClosedLoop {
 public:
  explicit ClosedLoop(const Problem& problem);
  ~ClosedLoop();

  RunResult run(const RunRequest& request);

 private:
  class Run;
  class Lease;

  const Problem& problem_;
  std::mutex mutex_;
  std::map<Precision, std::vector<std::unique_ptr<Stepper>>> idle_;
};

}  // namespace nncs
