#include "verifier/files/output_file.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <random>
#include <system_error>

#include "model/error.h"
#include "report/descriptor.h"

namespace nncs {
namespace {

namespace fs = std::filesystem;

bool same_file(const struct stat& a, const struct stat& b) {
  return a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

/// Follows links, also a last one whose target does not exist yet.
fs::path resolve_links(fs::path path, std::error_code& error) {
  constexpr int max_links = 40;
  for (int i = 0; i < max_links && fs::is_symlink(path, error); ++i) {
    path = path.parent_path() / fs::read_symlink(path, error);
  }
  return fs::weakly_canonical(fs::absolute(path, error), error);
}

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
  if (::stat(path.c_str(), &status) == 0) {
    struct stat other{};
    for (const fs::path& input : inputs) {
      if (::stat(input.c_str(), &other) == 0 && same_file(status, other)) {
        throw InputError("will not write " + name_ + ": that would overwrite the input '" + input.string() +
                         "'");
      }
    }
    // Renaming over the file behind /dev/stdout would lose what the shell has appended to it.
    for (const int standard : {STDOUT_FILENO, STDERR_FILENO}) {
      if (::fstat(standard, &other) == 0 && same_file(status, other) && path != "/dev/null") {
        descriptor_ = standard;
        return;
      }
    }
    if (S_ISDIR(status.st_mode)) fail(EISDIR);
    if (::access(path.c_str(), W_OK) != 0) fail(errno);
    direct_ = !S_ISREG(status.st_mode);
    if (direct_) return;
  } else if (errno != ENOENT) {
    fail(errno);
  }

  std::error_code error;
  path_ = resolve_links(path_, error);
  if (error) fail(error.value());
  const Sibling probe(path_, S_IRUSR | S_IWUSR);
  if (!probe.file()) fail(errno);
  put(probe.file().get(), "\n");  // A full disk still lets an empty file be made.
}

bool OutputFile::is_standard_output() const { return descriptor_ == STDOUT_FILENO; }

bool OutputFile::collides_with(const OutputFile& other) const {
  if (descriptor_ >= 0) return descriptor_ == other.descriptor_;
  return !direct_ && path_ == other.path_;
}

void OutputFile::write(std::string_view bytes, Mode mode) const {
  stream([&](const Sink& sink) { sink(bytes); }, mode);
}

void OutputFile::stream(const std::function<void(const Sink&)>& produce, Mode mode) const {
  const auto fill = [&](int descriptor) { produce([&](std::string_view bytes) { put(descriptor, bytes); }); };
  if (descriptor_ >= 0) {
    fill(descriptor_);
    return;
  }
  if (direct_) {
    const Descriptor device(::open(path_.c_str(), O_WRONLY | O_CLOEXEC));
    if (!device) fail(errno);
    fill(device.get());
    return;
  }
  const Sibling sibling(path_, mode == Mode::program ? 0777 : 0666);
  if (!sibling.file()) fail(errno);
  const int descriptor = sibling.file().get();
  if (struct stat old{}; mode == Mode::data && ::stat(path_.c_str(), &old) == 0) {
    ::fchmod(descriptor, old.st_mode & 0777U);
  }
  fill(descriptor);
  // Some file systems report a full disk only now.
  if (::fsync(descriptor) != 0 && errno != EINVAL) fail(errno);
  if (::rename(sibling.path().c_str(), path_.c_str()) != 0) fail(errno);
}

void OutputFile::put(int descriptor, std::string_view bytes) const {
  if (!write_all(descriptor, bytes)) fail(errno);
}

void OutputFile::fail(int error) const {
  throw InputError("cannot write " + name_ + ": " + std::generic_category().message(error));
}

}  // namespace nncs
