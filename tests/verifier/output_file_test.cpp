#include "verifier/files/output_file.h"

#include <doctest/doctest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <thread>

#include "model/error.h"
#include "tests/verifier/files.h"
#include "verifier/files/temporary_folder.h"

namespace nncs {
namespace {

namespace fs = std::filesystem;

TEST_CASE("a file appears only when it is whole") {
  const TemporaryFolder folder;
  const fs::path path = folder.path() / "result.json";
  const OutputFile output(path);
  CHECK(count_files(folder.path()) == 0);

  output.write("old");
  fs::permissions(path, fs::perms::owner_read | fs::perms::owner_write);
  const auto fail_halfway = [](const OutputFile::Sink& sink) {
    sink("half");
    throw InputError("stopped");
  };
  CHECK_THROWS_AS(output.stream(fail_halfway), InputError);
  CHECK(contents_of(path) == "old");

  output.write("new");
  CHECK(contents_of(path) == "new");
  CHECK(fs::status(path).permissions() == (fs::perms::owner_read | fs::perms::owner_write));
  CHECK(count_files(folder.path()) == 1);
}

TEST_CASE("an input is protected under every name") {
  const TemporaryFolder folder;
  const fs::path spec = folder.path() / "spec.nncs";
  overwrite(spec, "precious");
  fs::create_symlink("spec.nncs", folder.path() / "soft");
  fs::create_hard_link(spec, folder.path() / "hard");
  for (const char* name : {"spec.nncs", "./spec.nncs", "soft", "hard"}) {
    CHECK_THROWS_AS(OutputFile(folder.path() / name, {spec}), InputError);
  }
  CHECK(contents_of(spec) == "precious");
}

TEST_CASE("a path that cannot be written is refused at once") {
  const TemporaryFolder folder;
  overwrite(folder.path() / "file", "");
  fs::create_symlink("loop", folder.path() / "loop");
  for (const char* name : {".", "new/", "missing/result.json", "file/result.json", "loop"}) {
    CAPTURE(name);
    CHECK_THROWS_AS(OutputFile(folder.path() / name), InputError);
  }
  CHECK_THROWS_AS(OutputFile(""), InputError);
}

TEST_CASE("a link stays a link, even to a file that is still to come") {
  const TemporaryFolder folder;
  fs::create_symlink("target", folder.path() / "link");
  const OutputFile output(folder.path() / "link");
  CHECK(output.collides_with(OutputFile(folder.path() / "target")));
  CHECK_FALSE(output.collides_with(OutputFile(folder.path() / "other")));
  output.write("text");
  CHECK(fs::is_symlink(folder.path() / "link"));
  CHECK(contents_of(folder.path() / "target") == "text");
}

TEST_CASE("the other names of a file see the result, and only a whole one") {
  const TemporaryFolder folder;
  const fs::path path = folder.path() / "result";
  const fs::path other = folder.path() / "other";
  overwrite(path, "old and long");
  fs::create_hard_link(path, other);
  const OutputFile output(path);
  CHECK(output.collides_with(OutputFile(other)));
  const auto fail_halfway = [](const OutputFile::Sink& sink) {
    sink("half");
    throw InputError("stopped");
  };
  CHECK_THROWS_AS(output.stream(fail_halfway), InputError);
  CHECK(contents_of(other) == "old and long");
  output.write("new");
  CHECK(contents_of(other) == "new");
  CHECK(count_files(folder.path()) == 2);

  output.write("newer", OutputFile::Mode::atomic);
  CHECK(contents_of(path) == "newer");
  CHECK(contents_of(other) == "new");
}

TEST_CASE("a file that root replaces keeps its owner" * doctest::skip(::geteuid() != 0)) {
  constexpr uid_t user = 1234;
  constexpr gid_t group = 5678;
  const TemporaryFolder folder;
  const fs::path path = folder.path() / "result";
  overwrite(path, "old");
  fs::permissions(path, fs::perms{0640});
  REQUIRE(::chown(path.c_str(), user, group) == 0);
  using Mode = OutputFile::Mode;
  for (const Mode mode : {Mode::data, Mode::atomic, Mode::program}) {
    OutputFile(path).write("new", mode);
    struct stat status{};
    REQUIRE(::stat(path.c_str(), &status) == 0);
    CHECK(status.st_uid == user);
    CHECK(status.st_gid == group);
    CHECK((status.st_mode & 0777U) == (mode == Mode::program ? 0750 : 0640));
  }
}

TEST_CASE("a named pipe is written, not replaced") {
  const TemporaryFolder folder;
  const fs::path pipe = folder.path() / "pipe";
  REQUIRE(::mkfifo(pipe.c_str(), 0600) == 0);
  const OutputFile output(pipe);
  const std::string sent(200000, 'x');
  std::string received;
  std::thread reader([&] { received = contents_of(pipe); });
  output.write(sent);
  reader.join();
  CHECK(received == sent);
  CHECK(fs::is_fifo(pipe));
}

TEST_CASE("a full device is an error") {
  CHECK_THROWS_WITH(OutputFile("/dev/full").write("text"),
                    "cannot write '/dev/full': No space left on device");
}

}  // namespace
}  // namespace nncs
