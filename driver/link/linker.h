#pragma once

#include <string>
#include <vector>

namespace nncs {

/// Links object files with the runtime libraries that lie near this executable, through `$CXX` or else
/// `c++`, and returns the program's bytes. Throws an `InputError` if a tool or library is missing.
std::string link_verifier(const std::vector<std::string>& objects);

}  // namespace nncs
