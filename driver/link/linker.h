#pragma once

#include <string>
#include <string_view>

namespace nncs {

/// Links an object file with the runtime libraries that lie near this executable, through `$CXX` or else
/// `c++`, and returns the program's bytes. Throws an `InputError` if a tool or library is missing.
/// With `mpi`, the program spreads its work over MPI ranks.
std::string link_verifier(std::string_view object, bool mpi);

}  // namespace nncs
