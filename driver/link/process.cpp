#include "driver/link/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <system_error>

#include "report/descriptor.h"

namespace nncs {
namespace {

/// Starts the command with both its outputs on `sink`.
pid_t start_process(std::vector<std::string>& command, const Descriptor& sink) {
  std::vector<char*> arguments(command.size() + 1);
  std::ranges::transform(command, arguments.begin(), [](std::string& word) { return word.data(); });
  posix_spawn_file_actions_t actions;
  ::posix_spawn_file_actions_init(&actions);
  ::posix_spawn_file_actions_adddup2(&actions, sink.get(), STDOUT_FILENO);
  ::posix_spawn_file_actions_adddup2(&actions, sink.get(), STDERR_FILENO);
  pid_t child = 0;
  const int error = ::posix_spawnp(&child, command[0].c_str(), &actions, nullptr, arguments.data(), environ);
  ::posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::system_error(error, std::generic_category());
  return child;
}

}  // namespace

Finished run_process(std::vector<std::string> command) {
  std::array<int, 2> ends{};
  if (::pipe2(ends.data(), O_CLOEXEC) != 0) throw std::system_error(errno, std::generic_category());
  const Descriptor source(ends[0]);
  const pid_t child = start_process(command, Descriptor(ends[1]));

  Finished finished;
  std::array<char, 4096> block{};
  for (ssize_t count = 0; (count = ::read(source.get(), block.data(), block.size())) > 0;) {
    finished.output.append(block.data(), static_cast<std::size_t>(count));
  }
  int status = 0;
  finished.succeeded = ::waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 0;
  return finished;
}

}  // namespace nncs
