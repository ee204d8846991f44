#include "codegen/jit/cache.h"

#include <doctest/doctest.h>

#include <atomic>
#include <thread>

#include "tests/verifier/files.h"
#include "verifier/files/temporary_folder.h"

namespace nncs {
namespace {

namespace fs = std::filesystem;

TEST_CASE("a damaged entry is a miss") {
  const TemporaryFolder folder;
  const KernelCache cache(folder.path());
  const fs::path entry = folder.path() / "key.nncs-kernels";
  CHECK_FALSE(cache.load("key"));
  cache.store("key", "object code");
  CHECK(cache.load("key") == "object code");

  const std::string whole = contents_of(entry);
  for (std::size_t i = 0; i < whole.size(); ++i) {
    overwrite(entry, whole.substr(0, i));
    CHECK_FALSE(cache.load("key"));
    overwrite(entry, std::string(whole).replace(i, 1, 1, static_cast<char>(~whole[i])));
    CHECK_FALSE(cache.load("key"));
  }
  cache.store("key", "object code");
  CHECK(cache.load("key") == "object code");

  fs::copy_file(entry, folder.path() / "other.nncs-kernels");
  CHECK_FALSE(cache.load("other"));
  fs::permissions(entry, fs::perms::others_write, fs::perm_options::add);
  CHECK_FALSE(cache.load("key"));
}

TEST_CASE("a cache that cannot be written holds nothing") {
  const TemporaryFolder folder;
  overwrite(folder.path() / "file", "");
  const KernelCache cache(folder.path() / "file" / "cache");
  cache.store("key", "object code");
  CHECK_FALSE(cache.load("key"));
}

TEST_CASE("the least recently used entries go, and no other file") {
  const TemporaryFolder folder;
  const KernelCache cache(folder.path(), 2500);
  const std::string object(1000, 'x');
  const auto age = [&](const char* name, int hours) {
    fs::last_write_time(folder.path() / name, fs::file_time_type::clock::now() - std::chrono::hours(hours));
  };
  cache.store("used", object);
  cache.store("idle", object);
  overwrite(folder.path() / "partial-killed.nncs-kernels", object);
  overwrite(folder.path() / "thesis.tex", std::string(5000, 'x'));
  age("idle.nncs-kernels", 1);
  age("used.nncs-kernels", 2);
  age("partial-killed.nncs-kernels", 3);
  age("thesis.tex", 4);

  CHECK(cache.load("used"));
  cache.store("new", object);
  CHECK(cache.load("used"));
  CHECK(cache.load("new"));
  CHECK(fs::exists(folder.path() / "thesis.tex"));
  CHECK(count_files(folder.path()) == 3);
}

TEST_CASE("readers never see an entry that is being replaced") {
  const TemporaryFolder folder;
  const KernelCache cache(folder.path());
  const std::string object(100000, 'x');
  std::atomic<int> misses = 0;
  const auto churn = [&] {
    for (int i = 0; i < 50; ++i) {
      cache.store("key", object);
      if (cache.load("key") != object) ++misses;
    }
  };
  std::thread other(churn);
  churn();
  other.join();
  CHECK(misses == 0);
  CHECK(count_files(folder.path()) == 1);
}

}  // namespace
}  // namespace nncs
