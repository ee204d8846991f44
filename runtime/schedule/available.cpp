#include "runtime/schedule/available.h"

#include <sched.h>

#include <algorithm>
#include <cmath>
#include <thread>

#include "runtime/schedule/quota.h"

namespace nncs {

int available_threads(const std::filesystem::path& root) {
  cpu_set_t allowed;
  const int processors = ::sched_getaffinity(0, sizeof allowed, &allowed) == 0
                             ? CPU_COUNT(&allowed)
                             : std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
  // Rounded up, so that all of the quota is used.
  return static_cast<int>(
      std::min<double>(processors, std::ceil(processor_quota(root).value_or(processors))));
}

}  // namespace nncs
