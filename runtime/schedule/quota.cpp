#include "runtime/schedule/quota.h"

#include <algorithm>
#include <fstream>
#include <sstream>
#include <string>

namespace nncs {
namespace {

namespace fs = std::filesystem;

bool lists_cpu(const std::string& commas) { return (',' + commas + ',').find(",cpu,") != std::string::npos; }

/// The table of mounts writes a space as \040.
std::string unescaped(std::string text) {
  for (std::size_t i = 0; i + 3 < text.size(); ++i) {
    if (text[i] != '\\') continue;
    const int code = (text[i + 1] - '0') * 64 + (text[i + 2] - '0') * 8 + (text[i + 3] - '0');
    text.replace(i, 4, 1, static_cast<char>(code));
  }
  return text;
}

/// Lines are NUMBER:CONTROLLERS:GROUP, with no controllers in version 2.
std::optional<fs::path> own_group(const fs::path& root, bool version_2) {
  std::ifstream file(root / "proc/self/cgroup");
  for (std::string number, controllers, group; std::getline(file, number, ':') &&
                                               std::getline(file, controllers, ':') &&
                                               std::getline(file, group);) {
    if (version_2 ? controllers.empty() : lists_cpu(controllers)) return group;
  }
  return std::nullopt;
}

/// No limit is written as `max` or -1.
std::optional<double> quota_of(const fs::path& group, bool version_2) {
  double time = 0;
  double period = 0;
  if (version_2) {
    std::ifstream(group / "cpu.max") >> time >> period;
  } else {
    std::ifstream(group / "cpu.cfs_quota_us") >> time;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  return time > 0 && period > 0 ? std::optional(time / period) : std::nullopt;
}

}  // namespace

std::optional<double> processor_quota(const fs::path& root) {
  std::optional<double> least;
  std::ifstream mounts(root / "proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    // ID PARENT DEVICE TOP PLACE ... - TYPE SOURCE OPTIONS
    const std::size_t dash = line.find(" - cgroup");
    if (dash == std::string::npos) continue;
    std::string skipped;
    std::string top;
    std::string place;
    std::string type;
    std::string options;
    std::istringstream(line) >> skipped >> skipped >> skipped >> top >> place;
    std::istringstream(line.substr(dash)) >> skipped >> type >> skipped >> options;
    const bool version_2 = type == "cgroup2";
    const std::optional<fs::path> group =
        version_2 || lists_cpu(options) ? own_group(root, version_2) : std::nullopt;
    if (!group) continue;

    // A container may see only a subtree, from `top` down.
    const fs::path below = group->lexically_relative(unescaped(top));
    if (below.empty() || *below.begin() == "..") continue;
    fs::path folder = root / fs::path(unescaped(place)).relative_path();
    const auto consider = [&] {
      if (const std::optional<double> quota = quota_of(folder, version_2))
        least = std::min(*quota, least.value_or(*quota));
    };
    consider();
    for (const fs::path& name : below) {
      folder /= name;
      consider();
    }
  }
  return least;
}

}  // namespace nncs
