#include "driver/link/linker.h"

#include <cstdlib>
#include <filesystem>
#include <iterator>
#include <limits>
#include <sstream>

#include "driver/link/process.h"
#include "frontend/text/decode.h"
#include "model/error.h"
#include "verifier/files/output_file.h"
#include "verifier/files/temporary_folder.h"

namespace nncs {
namespace {

namespace fs = std::filesystem;

std::vector<std::string> words_of(const std::string& text) {
  std::istringstream stream(text);
  return {std::istream_iterator<std::string>(stream), {}};
}

/// `$CXX` may be a path with spaces in it, or a command with arguments such as "ccache g++".
std::vector<std::string> linker_command() {
  const char* chosen = std::getenv("CXX");
  if (chosen == nullptr || words_of(chosen).empty()) return {"c++"};
  std::error_code ignored;
  return fs::is_regular_file(chosen, ignored) ? std::vector<std::string>{chosen} : words_of(chosen);
}

fs::path runtime_folder() {
  const fs::path here = fs::read_symlink("/proc/self/exe").parent_path();
  const fs::path installed = (here / NNCS_INSTALLED_LIBRARIES).lexically_normal();
  for (const fs::path& folder : {here / NNCS_BUILT_LIBRARIES, installed}) {
    if (std::error_code ignored; fs::exists(folder / "libnncs_verifier_main.a", ignored)) return folder;
  }
  throw InputError("the runtime libraries of nncsc are missing from '" + installed.string() +
                   "'; install it again");
}

}  // namespace

std::string link_verifier(std::string_view object, bool mpi) {
  if (std::error_code ignored; mpi && !fs::exists(runtime_folder() / "libnncs_cluster.a", ignored))
    throw InputError("this nncsc was built without MPI; install libopenmpi-dev and build it again");
  const TemporaryFolder folder;
  const fs::path program = folder.path() / "verifier";
  const fs::path input = folder.path() / "verifier.o";
  OutputFile(input).write(object);
  std::vector<std::string> command = linker_command();
  command.insert(command.end(), {"-o", program, input, "-L", runtime_folder()});
  if (mpi) command.emplace_back("-lnncs_cluster");  // Named first, it supplies `main`.
  for (const std::string& word : words_of(NNCS_VERIFIER_LINK_LINE)) command.push_back(word);
  if (mpi) command.emplace_back("-lmpi");

  const std::string needs =
      std::string(mpi ? "--mpi needs Open MPI (Debian: libopenmpi-dev); CXX=mpicxx finds it elsewhere.\n"
                      : "") +
      "Linking needs a C++ compiler and the static MPFR library (Debian: g++ and "
      "libmpfr-dev); CXX chooses the compiler.";
  try {
    const Finished linker = run_process(command);
    if (!linker.succeeded)
      throw InputError("the linker '" + command[0] + "' failed:\n" + linker.output + needs);
  } catch (const std::system_error& error) {
    throw InputError("cannot start the linker '" + command[0] + "': " + error.code().message() + ".\n" +
                     needs);
  }
  return read_file(program, std::numeric_limits<std::size_t>::max() / 2);
}

}  // namespace nncs
