#pragma once

#include <string>
#include <vector>

namespace nncs {

struct Finished {
  bool succeeded = false;
  std::string output;  ///< Standard output and error together.
};

/// Runs a program from `PATH`, with no shell between. Throws a `std::system_error` if it cannot be started.
Finished run_process(std::vector<std::string> command);

}  // namespace nncs
