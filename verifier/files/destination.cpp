#include "verifier/files/destination.h"

#include <linux/magic.h>
#include <sys/vfs.h>

#include <charconv>
#include <string>

namespace nncs {
namespace {

namespace fs = std::filesystem;

std::optional<int> descriptor_named(const fs::path& folder, const std::string& name) {
  struct statfs system{};
  if (folder.filename() != "fd" || ::statfs(folder.c_str(), &system) != 0 ||
      system.f_type != PROC_SUPER_MAGIC)
    return std::nullopt;
  int number = 0;
  const auto [end, error] = std::from_chars(name.data(), name.data() + name.size(), number);
  return error == std::errc{} && end == name.data() + name.size() ? std::optional(number) : std::nullopt;
}

/// `folder` is PID/fd or PID/task/THREAD/fd, wherever /proc is mounted.
bool lists_own_descriptors(const fs::path& folder) {
  fs::path process = folder.parent_path();
  if (process.parent_path().filename() == "task") process = process.parent_path().parent_path();
  std::error_code ignored;
  return fs::read_symlink(process.parent_path() / "self", ignored) == process.filename();
}

}  // namespace

Destination follow_links(fs::path path, std::error_code& error) {
  constexpr int most_links = 40;
  path = fs::absolute(path, error);
  for (int i = 0; i < most_links && !error; ++i) {
    const fs::path folder = fs::weakly_canonical(path.parent_path(), error);
    path = folder / path.filename();
    if (const std::optional<int> number = descriptor_named(folder, path.filename()))
      return {path, number, lists_own_descriptors(folder)};
    if (std::error_code missing; error || !fs::is_symlink(path, missing)) return {path};
    path = folder / fs::read_symlink(path, error);
  }
  if (!error) error = std::make_error_code(std::errc::too_many_symbolic_link_levels);
  return {path};
}

}  // namespace nncs
