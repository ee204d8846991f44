#include "verifier/files/temporary_folder.h"

#include <cerrno>
#include <cstdlib>
#include <string>

#include "model/error.h"

namespace nncs {

TemporaryFolder::TemporaryFolder() {
  std::error_code error;
  std::string name = std::filesystem::temp_directory_path(error) / "nncs-XXXXXX";
  if (!error && ::mkdtemp(name.data()) == nullptr) error = {errno, std::generic_category()};
  if (error) throw InputError("cannot make a temporary folder (TMPDIR says where): " + error.message());
  path_ = std::filesystem::absolute(name);
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace nncs
