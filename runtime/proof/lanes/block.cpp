#include "runtime/proof/lanes/block.h"

#include "runtime/proof/lanes/approximate.h"

namespace nncs {

const LaneRoutines& lane_routines([[maybe_unused]] std::int64_t vector_width) {
#ifdef __x86_64__
  if (vector_width >= 8 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
    return lane_routines_8;
  }
  if (vector_width >= 4 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    return lane_routines_4;
#endif
  return lane_routines_2;
}

LaneFunction lane_function(std::int64_t vector_width) { return lane_routines(vector_width).approximate; }

}  // namespace nncs
