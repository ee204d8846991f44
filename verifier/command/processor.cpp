#include "verifier/command/processor.h"

#include <algorithm>

#include "model/error.h"

#if defined(__aarch64__)
#include <sys/auxv.h>
#endif

namespace nncs {

std::vector<Feature> checked_features() {
#if defined(__x86_64__)
// The built-in takes nothing but a literal.
#define NNCS_FEATURE(name) {name, static_cast<bool>(__builtin_cpu_supports(name))}
  return {NNCS_FEATURE("sse3"),     NNCS_FEATURE("ssse3"),      NNCS_FEATURE("sse4.1"),
          NNCS_FEATURE("sse4.2"),   NNCS_FEATURE("sse4a"),      NNCS_FEATURE("popcnt"),
          NNCS_FEATURE("lzcnt"),    NNCS_FEATURE("movbe"),      NNCS_FEATURE("bmi"),
          NNCS_FEATURE("bmi2"),     NNCS_FEATURE("tbm"),        NNCS_FEATURE("avx"),
          NNCS_FEATURE("avx2"),     NNCS_FEATURE("fma"),        NNCS_FEATURE("fma4"),
          NNCS_FEATURE("xop"),      NNCS_FEATURE("gfni"),       NNCS_FEATURE("avx512f"),
          NNCS_FEATURE("avx512vl"), NNCS_FEATURE("avx512dq"),   NNCS_FEATURE("avx512bw"),
          NNCS_FEATURE("avx512cd"), NNCS_FEATURE("avx512vbmi"), NNCS_FEATURE("avx512vbmi2")};
#undef NNCS_FEATURE
#elif defined(__aarch64__)
  return {{"sve", (getauxval(AT_HWCAP) & HWCAP_SVE) != 0},
          {"sve2", (getauxval(AT_HWCAP2) & HWCAP2_SVE2) != 0}};
#else
  return {};
#endif
}

void require_features(std::string_view cpu, const std::vector<std::string>& required) {
  std::string missing;
  for (const Feature& feature : checked_features()) {
    if (feature.present || std::ranges::find(required, feature.name) == required.end()) continue;
    missing.append(missing.empty() ? "" : ", ").append(feature.name);
  }
  if (missing.empty()) return;
  throw InputError("the kernels are compiled for " + std::string(cpu) + ", but this processor lacks " +
                   missing + "; give nncsc a --cpu that this machine can run");
}

}  // namespace nncs
