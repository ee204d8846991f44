#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

#include "frontend/text/decode.h"
#include "model/error.h"

namespace nncs {
namespace {

class OpenFile {
 public:
  // Without O_NONBLOCK, opening a named pipe would wait for a writer.
  explicit OpenFile(const std::filesystem::path& path)
      : descriptor_(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY)) {}
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  ~OpenFile() {
    if (descriptor_ >= 0) ::close(descriptor_);
  }
  [[nodiscard]] int descriptor() const { return descriptor_; }

 private:
  int descriptor_;
};

}  // namespace

std::string read_file(const std::filesystem::path& path, std::size_t max_bytes) {
  const auto refusal = [&](const std::string& cause) { return InputError(path.string() + ": " + cause); };
  const auto failure = [&] { return refusal("cannot be read: " + std::generic_category().message(errno)); };

  const OpenFile file(path);
  struct stat status{};
  if (file.descriptor() < 0 || ::fstat(file.descriptor(), &status) != 0) throw failure();
  if (S_ISDIR(status.st_mode)) throw refusal("is a directory, not a file");
  if (S_ISFIFO(status.st_mode)) throw refusal("is a pipe, not a regular file");
  if (!S_ISREG(status.st_mode)) throw refusal("is a device or a socket, not a regular file");
  const auto size = static_cast<std::size_t>(status.st_size);
  if (size > max_bytes) {
    throw refusal("is too large: " + std::to_string(size) + " bytes, where the limit is " +
                  std::to_string(max_bytes));
  }

  std::string bytes(size, '\0');
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = ::read(file.descriptor(), &bytes[done], size - done);
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) throw failure();
    if (count == 0) throw refusal("became shorter while it was being read");
    done += static_cast<std::size_t>(count);
  }
  if (bytes.starts_with("version https://git-lfs.github.com/spec/")) {
    throw refusal("is a Git LFS pointer, not the file itself; run `git lfs pull` in its repository");
  }
  return bytes;
}

}  // namespace nncs
