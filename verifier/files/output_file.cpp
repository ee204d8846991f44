#include "verifier/files/output_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include <fstream>
#include <iterator>
#include <random>
#include <system_error>
#include <tuple>

#include "model/error.h"
#include "report/descriptor.h"
#include "verifier/files/destination.h"

namespace nncs {
namespace {

namespace fs = std::filesystem;

bool same_file(const struct stat& a, const struct stat& b) {
  return a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

/// Whoever may read a regular file may then run it.
void make_executable(int descriptor) {
  if (struct stat status{}; ::fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode))
    ::fchmod(descriptor, (status.st_mode & 0777U) | (status.st_mode & 0444U) >> 2U);
}

/// Gives a new file the owner, the permissions and the access list of an old one, as far as this process may.
/// False if the owner or the group differs.
bool inherit_access(int descriptor, const fs::path& path, const struct stat& old) {
  constexpr const char* access_list = "system.posix_acl_access";
  const bool owned = ::fchown(descriptor, old.st_uid, old.st_gid) == 0;
  if (!owned) std::ignore = ::fchown(descriptor, static_cast<uid_t>(-1), old.st_gid) == 0;
  ::fchmod(descriptor, old.st_mode & 0777U);
  if (const ssize_t size = ::getxattr(path.c_str(), access_list, nullptr, 0); size > 0) {
    std::string list(static_cast<std::size_t>(size), '\0');
    if (::getxattr(path.c_str(), access_list, list.data(), list.size()) == size)
      ::fsetxattr(descriptor, access_list, list.data(), list.size(), 0);
  }
  return owned;
}

/// The errors of a folder that takes no new name, although a file in it may be writable.
bool forbids_names(int error) { return error == EACCES || error == EPERM || error == EROFS; }

/// A new file beside another, removed at the end unless it was renamed by then.
class Sibling {
 public:
  Sibling(const fs::path& other, mode_t permissions)
      : path_(other.parent_path() / (".nncs-" + std::to_string(std::random_device()()) + ".partial")),
        file_(::open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, permissions)) {}
  ~Sibling() {
    if (file_) ::unlink(path_.c_str());
  }

  [[nodiscard]] const fs::path& path() const { return path_; }
  [[nodiscard]] const Descriptor& file() const { return file_; }

 private:
  fs::path path_;
  Descriptor file_;
};

}  // namespace

std::vector<fs::path> files_of(const Model& model) {
  std::vector<fs::path> files(model.imports.begin(), model.imports.end());
  files.emplace_back(model.path);
  for (const Network& network : model.networks) {
    files.emplace_back(network.path);
    files.insert(files.end(), network.data_files.begin(), network.data_files.end());
  }
  return files;
}

OutputFile::OutputFile(const std::string& path, const std::vector<fs::path>& inputs)
    : name_(path == "-" ? "standard output" : "'" + path + "'"), path_(path) {
  if (path == "-") {
    descriptor_ = STDOUT_FILENO;
    return;
  }
  if (path.empty()) fail(ENOENT);
  if (path.ends_with('/')) fail(EISDIR);
  struct stat status{};
  const bool exists = ::stat(path.c_str(), &status) == 0;
  if (!exists && errno != ENOENT) fail(errno);
  if (exists) {
    struct stat other{};
    for (const fs::path& input : inputs) {
      if (::stat(input.c_str(), &other) == 0 && same_file(status, other)) {
        throw InputError("will not write " + name_ + ": that would overwrite the input '" + input.string() +
                         "'");
      }
    }
    // Replacing the file behind standard output would lose what the shell has appended to it.
    for (const int standard : {STDOUT_FILENO, STDERR_FILENO}) {
      if (::fstat(standard, &other) == 0 && same_file(status, other) && path != "/dev/null") {
        descriptor_ = standard;
        return;
      }
    }
    if (S_ISDIR(status.st_mode)) fail(EISDIR);
  }

  std::error_code error;
  const Destination destination = follow_links(path_, error);
  if (error) fail(error.value());
  path_ = destination.path;
  if (S_ISREG(status.st_mode) || (destination.descriptor && !S_ISCHR(status.st_mode)))
    identity_.emplace(status.st_dev, status.st_ino);
  if (destination.descriptor && destination.own) {
    adopt(*destination.descriptor);
    return;
  }
  direct_ = destination.descriptor || (exists && !S_ISREG(status.st_mode));
  if ((exists || direct_) && ::access(path.c_str(), W_OK) != 0) fail(errno);
  if (!direct_) check_replaceable(exists);
}

void OutputFile::adopt(int descriptor) {
  // One that closes on `exec` was not inherited, but opened by this process for its own use.
  const int flags = ::fcntl(descriptor, F_GETFD);
  if (flags < 0 || (flags & FD_CLOEXEC) != 0 || (::fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_RDONLY)
    throw InputError("cannot write " + name_ + ": descriptor " + std::to_string(descriptor) +
                     " is not open for writing");
  descriptor_ = descriptor;
}

void OutputFile::check_replaceable(bool exists) const {
  // A file that may only be appended to passes for writable until it is opened.
  if (exists && !Descriptor(::open(path_.c_str(), O_WRONLY | O_CLOEXEC)) && errno != ETXTBSY) fail(errno);
  const Sibling probe(path_, S_IRUSR | S_IWUSR);
  if (probe.file()) {
    put(probe.file().get(), "\n");  // A full disk still lets an empty file be made.
  } else if (!exists || !forbids_names(errno)) {
    fail(errno);
  }
}

bool OutputFile::is_standard_output() const { return descriptor_ == STDOUT_FILENO; }

bool OutputFile::collides_with(const OutputFile& other) const {
  if (identity_ && identity_ == other.identity_) return true;
  if (descriptor_ >= 0) return descriptor_ == other.descriptor_;
  return !direct_ && path_ == other.path_;
}

void OutputFile::write(std::string_view bytes, Mode mode) const {
  stream([&](const Sink& sink) { sink(bytes); }, mode);
}

void OutputFile::stream(const std::function<void(const Sink&)>& produce, Mode mode) const {
  if (is_regular()) {
    replace(produce, mode);
    return;
  }
  // Another process's descriptor can only be opened anew, and what it has written must stay.
  const Descriptor opened(direct_ ? ::open(path_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC) : -1);
  if (direct_ && !opened) fail(errno);
  const int descriptor = direct_ ? opened.get() : descriptor_;
  produce([&](std::string_view bytes) { put(descriptor, bytes); });
  if (mode == Mode::program) make_executable(descriptor);
}

void OutputFile::replace(const std::function<void(const Sink&)>& produce, Mode mode) const {
  struct stat old{};
  const bool exists = ::stat(path_.c_str(), &old) == 0;
  const bool may_overwrite = exists && mode != Mode::atomic;
  const Sibling sibling(path_, mode == Mode::program ? 0777 : 0666);
  if (!sibling.file() && !(may_overwrite && forbids_names(errno))) fail(errno);
  const int descriptor = sibling.file().get();
  const bool alike =
      sibling.file() && (!exists || inherit_access(descriptor, path_, old)) && old.st_nlink <= 1;
  if (!sibling.file() || (!alike && mode == Mode::data)) {
    std::string whole;
    produce([&](std::string_view bytes) { whole += bytes; });
    overwrite(whole, mode);
    return;
  }
  produce([&](std::string_view bytes) { put(descriptor, bytes); });
  if (mode == Mode::program) make_executable(descriptor);
  // Some file systems report a full disk only now.
  if (::fsync(descriptor) != 0 && errno != EINVAL) fail(errno);
  if (::rename(sibling.path().c_str(), path_.c_str()) == 0) return;
  // A mount point is busy.
  if (errno == EBUSY && !may_overwrite)
    throw InputError("cannot replace " + name_ + ", which is mounted by itself; mount its folder instead");
  if (!may_overwrite || (errno != EBUSY && !forbids_names(errno))) fail(errno);
  std::ifstream written(sibling.path(), std::ios::binary);
  if (!written) fail(errno);
  overwrite(std::string(std::istreambuf_iterator(written), {}), mode);
}

void OutputFile::overwrite(std::string_view bytes, Mode mode) const {
  const Descriptor file(::open(path_.c_str(), O_WRONLY | O_CLOEXEC));
  if (!file) fail(errno);
  // Room is claimed first, so that a full disk leaves the old contents.
  const auto size = static_cast<off_t>(bytes.size());
  if (::fallocate(file.get(), FALLOC_FL_KEEP_SIZE, 0, size) != 0 && (errno == ENOSPC || errno == EDQUOT))
    fail(errno);
  put(file.get(), bytes);
  if (::ftruncate(file.get(), size) != 0 || (::fsync(file.get()) != 0 && errno != EINVAL)) fail(errno);
  if (mode == Mode::program) make_executable(file.get());
}

void OutputFile::put(int descriptor, std::string_view bytes) const {
  if (!write_all(descriptor, bytes)) fail(errno);
}

void OutputFile::fail(int error) const {
  throw InputError("cannot write " + name_ + ": " + std::generic_category().message(error));
}

}  // namespace nncs
