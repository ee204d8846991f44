#include "runtime/proof/lanes/routines.h"

namespace nncs {

using Vector4 = double __attribute__((vector_size(32)));
constinit const LaneRoutines lane_routines_4 = Routines<Vector4>::table();

}  // namespace nncs
