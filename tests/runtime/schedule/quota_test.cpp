#include "runtime/schedule/quota.h"

#include <doctest/doctest.h>

#include <fstream>
#include <string>

#include "runtime/schedule/available.h"
#include "verifier/files/temporary_folder.h"

namespace nncs {
namespace {

/// A folder that stands for `/`.
struct MockRoot : TemporaryFolder {
  void write(const std::string& name, const std::string& text) const {
    std::filesystem::create_directories((path() / name).parent_path());
    std::ofstream(path() / name) << text << '\n';
  }
  [[nodiscard]] std::optional<double> quota() const { return processor_quota(path()); }
};

TEST_CASE("the quota is the least of the nested groups of version 2") {
  const MockRoot root;
  CHECK(!root.quota());
  const int unlimited = available_threads(root.path());
  root.write("proc/self/cgroup", "0::/pod/box");
  root.write(
      "proc/self/mountinfo",
      "21 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 21 0:26 / /sys/c\\040g rw shared:4 - cgroup2 cgroup2 rw");
  root.write("sys/c g/pod/box/cpu.max", "max 100000");
  root.write("sys/c g/other/cpu.max", "1000 100000");
  CHECK(!root.quota());
  root.write("sys/c g/pod/cpu.max", "250000 100000");
  CHECK(root.quota() == 2.5);
  CHECK(available_threads(root.path()) == std::min(3, unlimited));
  root.write("sys/c g/pod/box/cpu.max", "400000 100000");
  CHECK(root.quota() == 2.5);
  root.write("sys/c g/pod/box/cpu.max", "25000 50000");
  CHECK(root.quota() == 0.5);
  CHECK(available_threads(root.path()) == 1);

  // In a namespace of its own, a container's group is the top.
  root.write("proc/self/cgroup", "0::/");
  root.write("sys/c g/cpu.max", "300000 100000");
  CHECK(root.quota() == 3);
  root.write("sys/c g/cpu.max", "nonsense");
  CHECK(!root.quota());
}

TEST_CASE("the quota of version 1 is found below a mounted subtree") {
  const MockRoot root;
  root.write("proc/self/cgroup", "5:cpuset:/elsewhere\n4:cpu,cpuacct:/docker/id/job:1\n0::/");
  root.write("proc/self/mountinfo",
             "31 21 0:27 / /cg/set rw - cgroup cgroup rw,cpuset\n"
             "32 21 0:28 /docker/other /cg/other rw - cgroup cgroup rw,cpu,cpuacct\n"
             "33 21 0:28 /docker/id /cg/cpu rw - cgroup cgroup rw,cpu,cpuacct");
  const auto limit = [&](const std::string& group, const std::string& time) {
    root.write(group + "/cpu.cfs_quota_us", time);
    root.write(group + "/cpu.cfs_period_us", "100000");
  };
  limit("cg/set", "1000");
  limit("cg/other", "1000");
  limit("cg/cpu/job:1", "-1");
  CHECK(!root.quota());
  limit("cg/cpu", "400000");
  CHECK(root.quota() == 4);
  limit("cg/cpu/job:1", "150000");
  CHECK(root.quota() == 1.5);
}

}  // namespace
}  // namespace nncs
